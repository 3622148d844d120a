package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"

	"github.com/rlncast/rlncast/internal/files/disk"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/units"
)

// device is the destination that writes each payload to the start of a block device.
type device struct {
	settings
	path  string
	state *stagingArea // It holds journals and the replay stamp. It is nil if no folder can be written.

	inUse     stoppableMutex // It is held for all of a transfer, and guards lastImage.
	lastImage string         // This is the stage name of the last transfer that succeeded.
}

// newDevice checks the device, and finds a folder for its state.
func newDevice(path string, set settings) (*device, error) {
	if err := checkDeviceSupport(set.labels, runtime.GOOS); err != nil {
		return nil, err
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	target, err := openBlockDevice(set.labels, path)
	if err != nil {
		return nil, err
	}
	defer target.close()

	d := &device{settings: set, path: path, inUse: newStoppableMutex()}
	for _, dir := range disk.StateFolders() {
		if area, err := newStagingArea(dir, set.limits.maxSize, set.log); err == nil {
			d.state = area
			return d, nil
		}
	}
	set.log.Warn("no folder can be written, so an interrupted transfer will start over, " +
		"and a replayed one will not be noticed; set TMPDIR to a writable folder")
	return d, nil
}

func (d *device) admit(info payload.Info) error { return refuseTree(d.labels, info) }

func (d *device) scratch() (*os.File, error) {
	if d.state == nil {
		return nil, errors.New("no folder can be written")
	}
	return d.state.scratch()
}

func (*device) spillError(_ payload.Info, err error) error { return errNoScratch(err) }

func (d *device) maintain(ctx context.Context) {
	if d.state != nil {
		d.state.sweepUntil(ctx)
	}
}

func (d *device) receive(r Request, j *job) (outcome, error) {
	if err := d.inUse.lock(j.ctx); err != nil {
		return outcome{}, err
	}
	defer d.inUse.unlock()

	var stateRoot *os.Root // It stays nil if nothing can be kept for a later run.
	if d.state != nil {
		var err error
		stateRoot, err = d.state.open()
		if err != nil {
			return outcome{}, err
		}
		defer stateRoot.Close()
	}
	target, err := openBlockDevice(d.labels, d.path)
	if err != nil {
		return outcome{}, err
	}
	defer target.close()

	image := r.stageName(d.path)
	if err := d.mayWrite(r.Info, image, target.size); err != nil {
		return outcome{}, err
	}
	if stateRoot != nil {
		if err := newReplayGuard(r).claimDevice(stateRoot, d.path); err != nil {
			return outcome{}, err
		}
	}

	result := outcome{paths: []string{d.path}}
	switch {
	case r.Info.Kind == payload.Stream:
		err = d.receiveStream(j, r, target)
	case stateRoot == nil:
		a := newAssembly(j, r, target)
		result.unchanged, err = completeImage(a, r, target)
		err = a.staleIfReused(err)
	default:
		result.unchanged, err = d.resumeImage(j, r, target, stateRoot, image)
	}
	if err != nil {
		return outcome{}, err
	}
	d.lastImage = image
	return result, nil
}

// mayWrite refuses a payload that is empty or too large, or would replace an image that may not be overwritten.
func (d *device) mayWrite(info payload.Info, image string, deviceSize int64) error {
	holdsAnother := d.lastImage != "" && d.lastImage != image
	switch {
	case info.Kind == payload.File && info.Size == 0:
		return refused(fmt.Errorf("%q is empty, so nothing was written to the device: check the file at the sender",
			info.Name))
	case info.Size > uint64(deviceSize):
		return tooLittleSpace(fmt.Errorf("%q takes %d bytes, but the device holds only %d",
			info.Name, info.Size, deviceSize))
	case holdsAnother && !d.overwrite:
		return conflict(d.labels.Errorf(
			"the device has received another image: run {Receive} again, or with {Overwrite}, to replace it"))
	}
	return nil
}

func (d *device) receiveStream(j *job, r Request, target *blockDevice) error {
	size, err := copyInOrder(j, r, d.limits, &targetOutput{target: target})
	switch {
	case size > target.size:
		return tooLittleSpace(fmt.Errorf("the stream is longer than the device, which holds %v",
			units.Size(target.size)))
	case err != nil:
		return err
	case size == 0:
		return refused(d.labels.Errorf(
			"the stream was empty, so nothing was written to the device: check the command that feeds {Send}"))
	}
	return target.sync(size, j.heartbeat)
}

// resumeImage receives a File with a journal. It keeps the journal after success
// too: that is how a later run finds that the device holds the image already.
func (d *device) resumeImage(
	j *job, r Request, target *blockDevice, stateRoot *os.Root, image string,
) (unchanged bool, err error) {
	st, _, err := d.state.enterStage(j.ctx, stateRoot, image)
	if err != nil {
		return false, err
	}
	a := newAssembly(j, r, target)
	if err := a.resume(st); err != nil {
		return false, a.releaseStage(st, err)
	}
	unchanged, err = completeImage(a, r, target)
	if err != nil {
		return false, a.releaseStage(st, err)
	}
	_ = st.remove(shelfName) // If it stays, it only takes room.
	st.abandon()
	return unchanged, nil
}

// completeImage receives what is missing of a File, and syncs the device. It reports whether nothing had to be written.
func completeImage(a *assembly, r Request, target *blockDevice) (unchanged bool, err error) {
	if err := a.shareWith(target.sharing(r.Tap, a.size)); err != nil {
		return false, err
	}
	if r.mayUpdate() {
		if err := updateDevice(a, r, target); err != nil {
			return false, err
		}
	}
	if err := a.complete(); err != nil {
		return false, err
	}
	return !a.wrote, target.sync(a.size, a.job.heartbeat)
}
