package trace

import (
	"encoding/binary"
	"math"
	"time"
)

// The types of block that matter here.
const (
	blockSection        = 0x0a0d0d0a
	blockInterface      = 1
	blockSimplePacket   = 3
	blockEnhancedPacket = 6
)

const (
	sectionMagic = 0x1a2b3c4d

	// A block has its type and its length before its body, and the length again after it.
	blockHeaderBytes  = 8
	blockTrailerBytes = 4

	// These are the lengths of the fixed fields at the start of a body.
	interfaceBytes      = 8  // link type, reserved, snap length
	simplePacketBytes   = 4  // original length
	enhancedPacketBytes = 20 // interface, two halves of the time, captured and original length

	optionHeaderBytes = 4
	optionAlignment   = 4
	// optionResolution gives the unit of time as a negative power of 10, or of 2 if
	// binaryResolution is set.
	optionResolution = 9
	binaryResolution = 0x80
)

// captureInterface describes one of the interfaces on which a section was captured.
type captureInterface struct {
	link linkType
	tick float64 // in nanoseconds
}

type pcapngReader struct {
	records
	// order and interfaces are those of the present section.
	order      binary.ByteOrder
	interfaces []captureInterface
}

func (r *pcapngReader) next() (frame, error) {
	for {
		kind, body, err := r.nextBlock()
		if err != nil {
			return frame{}, err
		}

		switch kind {
		case blockInterface:
			if len(body) < interfaceBytes {
				return frame{}, errDamaged
			}
			link := linkType(r.order.Uint16(body))
			r.interfaces = append(r.interfaces, captureInterface{link: link, tick: r.tick(body[interfaceBytes:])})
		case blockEnhancedPacket:
			return r.enhancedPacket(body)
		case blockSimplePacket:
			if len(body) < simplePacketBytes || len(r.interfaces) == 0 {
				return frame{}, errDamaged
			}
			return frame{link: r.interfaces[0].link, data: body[simplePacketBytes:]}, nil
		}
	}
}

// nextBlock reads a block. A section's header also sets the byte order, even for its own length.
func (r *pcapngReader) nextBlock() (kind uint32, body []byte, err error) {
	header, err := r.input.Peek(blockHeaderBytes + magicBytes)
	if err != nil {
		return 0, nil, err
	}
	if byteOrderOf(header, blockSection) != nil {
		r.order = byteOrderOf(header[blockHeaderBytes:], sectionMagic)
		r.interfaces = nil
	}
	if r.order == nil {
		return 0, nil, errDamaged
	}

	kind = r.order.Uint32(header)
	length := r.order.Uint32(header[4:])
	block, err := r.read(length)
	if err != nil {
		return 0, nil, err
	}
	end := len(block) - blockTrailerBytes
	if end < blockHeaderBytes || r.order.Uint32(block[end:]) != length {
		return 0, nil, errDamaged
	}
	return kind, block[blockHeaderBytes:end], nil
}

// tick returns the unit of time that an interface's options give, in nanoseconds.
func (r *pcapngReader) tick(options []byte) float64 {
	for len(options) > optionHeaderBytes {
		if r.order.Uint16(options) == optionResolution {
			resolution := options[optionHeaderBytes]
			if resolution&binaryResolution != 0 {
				return math.Ldexp(float64(time.Second), -int(resolution&^binaryResolution))
			}
			return float64(time.Second) * math.Pow10(-int(resolution))
		}
		length := int(r.order.Uint16(options[2:]))
		padded := (length + optionAlignment - 1) / optionAlignment * optionAlignment
		options = options[min(len(options), optionHeaderBytes+padded):]
	}
	return float64(time.Microsecond)
}

func (r *pcapngReader) enhancedPacket(body []byte) (frame, error) {
	if len(body) < enhancedPacketBytes {
		return frame{}, errDamaged
	}
	index := r.order.Uint32(body)
	ticks := uint64(r.order.Uint32(body[4:]))<<32 | uint64(r.order.Uint32(body[8:]))
	captured := r.order.Uint32(body[12:])
	data := body[enhancedPacketBytes:]
	if index >= uint32(len(r.interfaces)) || captured > uint32(len(data)) {
		return frame{}, errDamaged
	}

	on := r.interfaces[index]
	return frame{link: on.link, time: time.Duration(float64(ticks) * on.tick), data: data[:captured]}, nil
}
