package store

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/rlncast/rlncast/internal/digest"
	"github.com/rlncast/rlncast/internal/disk"
	"github.com/rlncast/rlncast/internal/payload"
	"github.com/rlncast/rlncast/internal/units"
)

// settleDevice checks the device, and finds a home for its journals.
func (s *Store) settleDevice() (err error) {
	if s.cfg.Device, err = filepath.Abs(s.cfg.Device); err != nil {
		return err
	}
	f, _, err := s.openDevice()
	if err != nil {
		return err
	}
	defer f.Close()
	if cache, err := os.UserCacheDir(); err == nil && s.settle(filepath.Join(cache, "rlncast")) == nil {
		return nil
	}
	if err := s.settle(os.TempDir()); err != nil {
		return fmt.Errorf("cannot keep resume state in %q: %w: set TMPDIR", os.TempDir(), cause(err))
	}
	return nil
}

func (s *Store) openDevice() (f *os.File, size int64, err error) {
	name := s.cfg.Device
	info, err := os.Stat(name)
	if err == nil && info.Mode().Type() != fs.ModeDevice {
		return nil, 0, fmt.Errorf("%q is not a block device: to receive a file, use --out", name)
	}
	if err == nil {
		f, err = os.OpenFile(name, os.O_RDWR|disk.Exclusive, 0)
	}
	if errors.Is(err, syscall.EBUSY) {
		return nil, 0, fmt.Errorf("the device %q is in use: unmount it", name)
	} else if err != nil {
		return nil, 0, fmt.Errorf("cannot open the device %q: %w", name, cause(err))
	}
	if size, err = f.Seek(0, io.SeekEnd); err != nil || size == 0 {
		_ = f.Close()
		return nil, 0, fmt.Errorf("the device %q is empty or does not tell its size: use --out - and dd", name)
	}
	return f, size, nil
}

func (k *sink) toDevice() error {
	if err := k.takeTurn(); err != nil {
		return err
	}
	defer k.endTurn()
	s := k.store
	home, err := s.openHome()
	if err != nil {
		return err
	}
	defer home.Close()
	f, size, err := s.openDevice()
	if err != nil {
		return err
	}
	defer f.Close()
	if k.req.Info.Size > uint64(size) {
		return fmt.Errorf("%q takes %d bytes, but the device holds only %d", k.req.Info.Name, k.req.Info.Size, size)
	}
	if !s.cfg.Overwrite && s.written != "" && s.written != k.stageName() {
		return errors.New("the device has received another image: run rlnc-rx again, or with --overwrite, to replace it")
	}
	if err := k.guardDevice(home); err != nil {
		return err
	}
	var unchanged bool
	if k.req.Info.Kind == payload.Stream {
		err = k.streamToDevice(f, size)
	} else {
		unchanged, err = k.imageToDevice(home, f)
	}
	if err == nil {
		s.written = k.stageName()
		k.succeed(unchanged, s.cfg.Device)
	}
	return err
}

// guardDevice keeps a replayed transfer off the device. The stamp is a file in
// home, and is renewed before the first write.
func (k *sink) guardDevice(home *os.Root) error {
	if !k.req.Authenticated {
		return nil
	}
	h := digest.New()
	h.Add([]byte(k.store.cfg.Device))
	name := ".rlncast-sent-" + h.Sum().String()[:24]
	old, _ := home.ReadFile(name) // there may be none
	if started, _, ok := decodeStamp(old); ok {
		if err := k.checkFresh(k.store.cfg.Device, started); err != nil {
			return err
		}
	}
	// Going through a new file keeps a link in a shared folder from being followed.
	_ = home.Remove(name + ".new")
	f, err := home.OpenFile(name+".new", os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = f.Write(encodeStamp(k.req.Started, k.req.Started))
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	return home.Rename(name+".new", name)
}

func (k *sink) streamToDevice(f *os.File, size int64) error {
	n, err := k.inOrder(io.NewOffsetWriter(&durable{File: f}, 0))
	if n > size {
		return fmt.Errorf("the stream is longer than the device, which holds %v", units.Size(size))
	} else if err != nil {
		return err
	}
	return disk.Sync(f, n, k.tick)
}

// imageToDevice keeps the journal after success too: it is how a later run
// finds that the device holds the image already.
func (k *sink) imageToDevice(home *os.Root, f *os.File) (unchanged bool, err error) {
	st, _, err := k.enterStage(home)
	if err != nil {
		return false, err
	}
	a := newAssembly(k, &durable{File: f})
	a.journal, err = st.journal(k.req.Info.Size)
	if err == nil {
		err = a.resume()
	}
	if err == nil {
		err = a.run()
	}
	if err == nil {
		err = disk.Sync(f, a.size, k.tick)
	}
	if err != nil {
		return false, a.leave(st, err)
	}
	k.store.abandon(st)
	return a.resumed && !a.wrote, nil
}
