// Puts times in the viewer's zone, and names it. The report and the dashboard both use this.

const ZONE_NAMES = new Intl.DateTimeFormat(undefined, { timeZoneName: "short" });

// The viewer's zone as it was at one instant.
export function zoneAt(ms) {
  const name = ZONE_NAMES.formatToParts(ms).find((part) => part.type === "timeZoneName").value;
  return { name, aheadMs: -60000 * new Date(ms).getTimezoneOffset() };
}

// As in "2027-03-01 14:05:09.000".
export const onTheClock = (ms, zone) => new Date(ms + zone.aheadMs).toISOString().slice(0, 23).replace("T", " ");

export function inWords(ms, withSeconds) {
  const zone = zoneAt(ms);
  return `${onTheClock(ms, zone).slice(0, withSeconds ? 19 : 16)} ${zone.name}`;
}

export function showLocalTimes(page) {
  for (const time of page.querySelectorAll("time[datetime]")) {
    const ms = Date.parse(time.dateTime);
    if (!Number.isNaN(ms)) time.textContent = inWords(ms, time.dateTime.length > "2027-03-01T14:05Z".length);
  }
  for (const zone of page.querySelectorAll("[data-zone]")) zone.textContent = ZONE_NAMES.resolvedOptions().timeZone;
}

const utcMs = (stamp) => Date.parse(`${stamp.replace(" ", "T").replace(/T\d\d$/, "$&:00")}${stamp.length > 10 ? "Z" : ""}`);

// The instant, in UTC, of a place on an axis that `inLocalTime` has made.
export const offTheClock = (place, zone) => new Date(utcMs(place) - zone.aheadMs).toISOString();

// Plotly knows no zones. One offset, that of the end of the range, serves the whole axis, so that
// no hour is drawn twice when the clocks go back. Either end of the range may be left out.
export function inLocalTime({ data, layout }, [from, to]) {
  const lastMs = Math.max(0, ...data.filter((trace) => trace.x.length).map((trace) => utcMs(trace.x.at(-1))));
  const zone = zoneAt(to ? Date.parse(to) : lastMs);
  for (const trace of data) trace.x = trace.x.map((stamp) => onTheClock(utcMs(stamp), zone));
  layout.xaxis.title.text = `Time, ${zone.name}`;
  layout.xaxis.hoverformat = `%Y-%m-%d %H:%M:%S ${zone.name}`;
  setRange(layout.xaxis, [from, to].map((end) => (end ? onTheClock(Date.parse(end), zone) : null)));
  return zone;
}

export function setRange(axis, [from, to]) {
  if (from === null && to === null) return;
  Object.assign(axis, { range: [from, to], autorange: from === null ? "min" : to === null ? "max" : false });
}
