package page

import (
	"encoding/base64"
	"html/template"

	"github.com/rlncast/rlncast/internal/lab/chart"
	"github.com/rlncast/rlncast/internal/lab/study"
	"github.com/rlncast/rlncast/pkg/netem"
)

// section is a heading with charts side by side under it.
type section struct {
	Title  string
	Note   string
	Images []image
}

// image is a chart as the address of an SVG image, which a reader can save as it is.
type image struct {
	Title   string
	Remarks []string // as they are drawn in the chart
	Source  template.URL
}

// drawImages draws each panel as an image of its own. The template does not
// escape the addresses, so the panels hold none of the users' text.
func drawImages(panels ...chart.Panel) ([]image, error) {
	var images []image
	for _, p := range panels {
		p.Stagger = true // Codes that perform alike would hide each other.
		figure := chart.Figure{Size: chart.Small, Panels: []chart.Panel{p}}
		svg, err := figure.SVG()
		if err != nil {
			return nil, err
		}
		address := "data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg)
		images = append(images, image{Title: p.Title, Remarks: figure.Remarks(), Source: template.URL(address)})
	}
	return images, nil
}

// receiverSections draws the mean transmissions, outage and distribution of each receiver.
func receiverSections(s *study.Study, channels channels) ([]section, error) {
	mainAxis := chooseAxis(s.Rows(), byLoss, byK)
	axisOf := func(r *study.Row) axis {
		if mainAxis == byLoss && r.Bursty() { // Bursts have no place on an axis of independent loss.
			return byOmega
		}
		return mainAxis
	}
	title := func(r *study.Row) string { return axisOf(r).title(channels[r].name, r) }

	var sections []section
	for _, rows := range groupBy(s.Rows(), title) {
		first := rows[0]
		a := axisOf(first)
		loss := channels[first].loss
		alternative, note := alternativeLoss(a, first, loss)

		images, err := drawReceivers(s, a, rows, loss, alternative)
		if err != nil {
			return nil, err
		}
		sections = append(sections, section{Title: title(first), Note: note, Images: images})
	}
	return sections, nil
}

// alternativeLoss returns the loss for a section's dashed curves and a note that
// explains them, or nil if the section has none.
func alternativeLoss(a axis, first *study.Row, loss netem.Loss) (alternative *netem.Loss, note string) {
	switch {
	case first.Bursty():
		return new(netem.Independent(loss.Mean())), "Dashed: what independent loss at the same rate would give."
	case first.Other != nil && a != byLoss:
		return &first.Other.Loss, "Solid: independent loss. Dashed: the bursts fitted to the first of these receivers."
	}
	return nil, ""
}

// drawReceivers draws the three charts of one section.
func drawReceivers(s *study.Study, a axis, rows []*study.Row, loss netem.Loss, alternative *netem.Loss) ([]image, error) {
	charts := newChartPair(a, "")
	xs := a.samples(rows)
	for _, sameCode := range groupByCode(rows) {
		solid, _, err := predictCurves(s, a, xs, sameCode[0], []netem.Loss{loss})
		if err != nil {
			return nil, err
		}
		var dashed curves
		if alternative != nil {
			dashed, _, err = predictCurves(s, a, xs, sameCode[0], []netem.Loss{*alternative})
			if err != nil {
				return nil, err
			}
		}
		charts.addCode(receiverMeasurements(sameCode), solid, dashed)
	}

	distribution, err := distributionPanel(s, a, rows)
	if err != nil {
		return nil, err
	}
	return drawImages(charts.transmissions, charts.outage, distribution)
}

func receiverMeasurements(rows []*study.Row) []measurement {
	measurements := make([]measurement, len(rows))
	for i, r := range rows {
		measurements[i] = measurement{
			row:                   r,
			transmissions:         r.Measured.MeanTransmissions,
			transmissionsInterval: r.Measured.MeanTransmissionsInterval,
			outage:                r.Measured.Outage,
			outageInterval:        r.Measured.OutageInterval,
			flagged:               len(r.Flags()) > 0,
		}
	}
	shareUpperLimits(measurements)
	return measurements
}

// shareUpperLimits gives the receivers of a transfer in which none had an outage
// the limit for all their generations together.
func shareUpperLimits(measurements []measurement) {
	rowsOf := map[*study.Run][]*study.Row{}
	for _, m := range measurements {
		rowsOf[m.row.Run] = append(rowsOf[m.row.Run], m.row)
	}
	for i, m := range measurements {
		if pool := study.Pooled(rowsOf[m.row.Run]); pool.Outage == 0 {
			measurements[i].outageInterval = pool.Interval
		}
	}
}
