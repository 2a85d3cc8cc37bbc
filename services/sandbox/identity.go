package sandbox

func (w *world) wireIdentity() error { return nil }
