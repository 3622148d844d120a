package sender

import (
	"testing"
	"time"
)

func TestABusySenderAnnouncesByTimeOrByPackets(t *testing.T) {
	var a announcer
	allowed := epoch.Add(time.Millisecond)
	a.record(1000, allowed)
	a.repeatWhileBusy(epoch)

	if a.due(allowed, 1001) || !a.due(epoch.Add(announcePeriod), 1001) {
		t.Error("the announcement is not due after one period")
	}
	if a.due(epoch, 1000+announcePackets) || !a.due(allowed, 1000+announcePackets) {
		t.Error("after many packets, the announcement is not due as soon as the rate allows")
	}
}

func TestAnIdleSenderAnnouncesLessAndLessOften(t *testing.T) {
	for _, c := range []struct {
		idleFor time.Duration
		spread  time.Duration
		current phase
		want    time.Duration
	}{
		{0, 0, sending, minIdlePeriod},
		{0, time.Second, sending, time.Second + minIdlePeriod},
		{40 * time.Millisecond, 0, sending, 10 * time.Millisecond},
		{time.Second, 0, sending, earlyIdlePeriod},
		{time.Minute, 0, sending, maxIdlePeriod},
		{time.Minute, 0, waiting, earlyIdlePeriod},
	} {
		var a announcer
		a.repeatWhileIdle(epoch, c.idleFor, c.spread, c.current)
		if got := a.dueAt().Sub(epoch); got != c.want {
			t.Errorf("%+v: the period is %v", c, got)
		}
	}
}

func TestEachVolleyHasItsFullCount(t *testing.T) {
	for asked, want := range map[int]int{0: minOneWayVolley, 40: 40} {
		a := announcer{volley: oneWayVolley(asked)}
		for range 2 {
			sent := 1
			for sent < 100 && !a.continueVolley(epoch) {
				sent++
			}
			if sent != want {
				t.Errorf("%d announcements, want %d", sent, want)
			}
			a.startVolley()
		}
	}
}

func TestAVolleyCanBeStretchedBeyondAnOutage(t *testing.T) {
	const outage = 300 * time.Millisecond
	v := oneWayVolley(0)
	v.stretchBeyond(-time.Second)
	if v.gap != oneWayVolleyGap {
		t.Errorf("an outage that is over made the gap %v", v.gap)
	}
	v.stretchBeyond(outage)
	if lastButOne := time.Duration(v.count-2) * v.gap; lastButOne <= outage || lastButOne > outage*11/10 {
		t.Errorf("the last announcement but one comes after %v", lastButOne)
	}
}
