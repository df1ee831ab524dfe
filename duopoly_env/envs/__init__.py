"""The environments: thin adapters from the compiled rules to each library's interface."""
