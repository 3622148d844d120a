package source

// reopenedFile is a fork's body of one file of an fs.FS. It opens the file when it is first used.
type reopenedFile struct {
	files fileSystem
	path  string
	stamp stamp
	f     openFile
}

func (r *reopenedFile) open() error {
	if r.f != nil {
		return nil
	}
	f, err := r.files.open(r.path)
	if err != nil {
		return lookupError(r.path, err)
	}
	r.f = f
	return nil
}

func (r *reopenedFile) read(b []byte, off int64) error {
	if err := r.open(); err != nil {
		return err
	}
	return r.stamp.read(r.f, b, off)
}

func (r *reopenedFile) check(int) error {
	if err := r.open(); err != nil {
		return err
	}
	return r.stamp.verify(r.f)
}

func (*reopenedFile) nextData(off int64) int64 { return off }

func (r *reopenedFile) fileEnd(int64) (int64, error) { return r.stamp.size, nil }

// Close closes the file, if it was opened.
func (r *reopenedFile) Close() error {
	if r.f == nil {
		return nil
	}
	return r.f.Close()
}
