package store

// renewStamps makes the files and folders that a verified transfer has found to be right
// as new as that transfer. Otherwise a recording of one in between could replace them.
//
// It returns those that are newer than the transfer. A recording must not give such a
// folder back its old mode. It is called before anything is put into the folders.
func (x *existingFiles) renewStamps(states []entryState) (newer map[int]bool) {
	if !x.guard.active || !x.overwrite {
		return nil
	}
	newer = map[int]bool{}
	defer x.files.Close()
	for i, state := range states {
		if state.changes() {
			continue
		}
		x.job.countWork()
		found, err := x.files.lstat(i)
		if err != nil || !canHaveStamp(found.Mode()) {
			continue
		}
		if x.guard.started.Before(lastWritten(x.files, i, found)) {
			newer[i] = true
		} else if f, err := x.files.open(i); err == nil {
			x.guard.stampFile(f)
		}
	}
	return newer
}
