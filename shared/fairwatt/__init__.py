"""What several services need: settings, rules, events, the runtime, file readers and the client."""
