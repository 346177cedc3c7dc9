"""The planners: pure functions of one device, its charge and an outlook. Energy is Wh, and prices are per MWh."""
