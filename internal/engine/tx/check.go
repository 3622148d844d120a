package tx

// Check finds the mistakes in the options that show before a payload is opened, as Run would.
func Check(cfg Config) error { return cfg.check() }
