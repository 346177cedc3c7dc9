"""`fairwatt compare`: what each rule would have paid, and whether any group would do better by leaving."""
