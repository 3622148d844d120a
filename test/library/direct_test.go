package library

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"net/netip"
	"sync"
	"testing"

	"github.com/rlncast/rlncast"
	"github.com/rlncast/rlncast/test/testenv"
)

// askingOptions returns options under which the sender's group reaches nobody, and the receiver asks it directly.
func askingOptions(t *testing.T) (send rlncast.SendOptions, receive rlncast.ReceiveOptions) {
	group := testenv.FreeAddress(t)
	send.Group = group
	send.Unicast = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}
	receive.Group = netip.MustParseAddrPort("127.0.0.1:0")
	receive.From = netip.AddrPortFrom(group.Addr(), group.Port()+1).String()
	return send, receive
}

func incompressible(size int) []byte {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content) // It never fails.
	return content
}

func TestADirectReceiverIsServed(t *testing.T) {
	content := incompressible(1 << 20)
	for name, source := range map[string]rlncast.Source{
		"file":   rlncast.FromPaths(writeFile(t, "a.bin", content)),
		"stream": rlncast.FromReader(bytes.NewReader(content)),
	} {
		t.Run(name, func(t *testing.T) {
			ctx := start(t)
			send, receive := askingOptions(t)
			var o outcome
			var copied bytes.Buffer
			var receiver sync.WaitGroup
			receiver.Go(func() { o.got, o.receiveErr = rlncast.Receive(ctx, rlncast.ToWriter(&copied), receive) })
			o.sent, o.sendErr = rlncast.Send(ctx, source, send)
			receiver.Wait()

			o.mustSucceed(t)
			if rows := o.sent.Receivers; len(rows) != 1 || !rows[0].Direct || !bytes.Equal(copied.Bytes(), content) {
				t.Errorf("%d bytes came, and the table has %+v", copied.Len(), rows)
			}
		})
	}
}

// cancelling is a destination that ends a context with its first bytes, and takes them only once the sender has returned.
type cancelling struct {
	cancel   context.CancelFunc
	returned <-chan struct{}
}

func (c cancelling) Write(p []byte) (int, error) {
	c.cancel()
	<-c.returned
	return len(p), nil
}

func TestASenderThatIsStoppedWhileServingDirectlyLeavesNothingBehind(t *testing.T) {
	ctx := start(t)
	send, receive := askingOptions(t)
	sendCtx, cancel := context.WithCancel(ctx)
	defer cancel()
	returned := make(chan struct{})

	var receiver sync.WaitGroup
	receiver.Go(func() {
		// Whether all had arrived by then is a matter of timing.
		_, _ = rlncast.Receive(ctx, rlncast.ToWriter(cancelling{cancel, returned}), receive)
	})
	_, err := rlncast.Send(sendCtx, rlncast.FromPaths(writeFile(t, "a.bin", incompressible(16<<20))), send)
	close(returned)
	receiver.Wait()
	if !errors.Is(err, context.Canceled) {
		t.Errorf("the sender returned %v", err)
	}
}
