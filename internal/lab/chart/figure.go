package chart

import (
	"bytes"
	"image/color"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// dotsPerInch makes a Large PNG about 1400 pixels wide.
const dotsPerInch = 150

// Few desktops have Liberation Sans. Arial and Helvetica have the same widths,
// so the layout holds with either.
const (
	svgFont          = "font-family:Liberation Sans"
	svgFontFallbacks = ",Arial,Helvetica,sans-serif"
)

// SVG returns the figure as an SVG document.
func (f Figure) SVG() ([]byte, error) {
	image, err := f.render(func(width, height vg.Length) vg.CanvasWriterTo {
		return vgsvg.New(width, height)
	})
	if err != nil {
		return nil, err
	}
	return bytes.ReplaceAll(image, []byte(svgFont), []byte(svgFont+svgFontFallbacks)), nil
}

// PNG returns the figure as a PNG image.
func (f Figure) PNG() ([]byte, error) {
	return f.render(func(width, height vg.Length) vg.CanvasWriterTo {
		pixels := vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(dotsPerInch))
		return vgimg.PngCanvas{Canvas: pixels}
	})
}

// render draws the figure on a canvas of the size that it needs, and encodes that.
func (f Figure) render(newCanvas func(width, height vg.Length) vg.CanvasWriterTo) ([]byte, error) {
	m := sizes[f.Size]
	legend := newLegend(f.Panels[0].Series, m)

	// The y coordinate grows upwards, so the parts are stacked from the bottom.
	foot := f.footLines(m)
	footTop := m.margin + vg.Length(len(foot))*lineHeight(m.textFont)
	legendTop := footTop + legend.height()
	panelsBottom := legendTop + m.margin
	panelsTop := panelsBottom + m.panelHeight
	titleTop := panelsTop + textHeight(f.Title, m.figureTitleFont)
	height := titleTop + m.margin

	output := newCanvas(m.width, height)
	canvas := draw.New(output)
	canvas.SetColor(color.White)
	canvas.Fill(canvas.Path())

	drawCentred(canvas, f.Title, m.figureTitleFont, (panelsTop+titleTop)/2)
	tiles := draw.Tiles{
		Rows:      1,
		Cols:      len(f.Panels),
		PadX:      2 * m.margin,
		PadLeft:   m.margin,
		PadRight:  1.5 * m.margin,
		PadTop:    height - panelsTop,
		PadBottom: panelsBottom,
	}
	for i, p := range f.Panels {
		p.draw(tiles.At(canvas, i, 0), m)
	}
	legend.draw(canvas, legendTop)
	for i, line := range foot {
		drawCentred(canvas, line, m.textFont, footTop-(vg.Length(i)+0.5)*lineHeight(m.textFont))
	}

	var image bytes.Buffer
	if _, err := output.WriteTo(&image); err != nil {
		return nil, err
	}
	return image.Bytes(), nil
}

// textHeight returns the height of the strip for an optional line of text.
func textHeight(line string, fontSize vg.Length) vg.Length {
	if line == "" {
		return 0
	}
	return 2 * fontSize
}

// drawCentred writes a line of text across the middle of the canvas, at the height y.
func drawCentred(canvas draw.Canvas, line string, fontSize, y vg.Length) {
	style := sans(fontSize)
	style.XAlign = text.XCenter
	style.YAlign = text.YCenter

	middle := vg.Point{X: canvas.Center().X, Y: y}
	canvas.FillText(style, middle, line)
}
