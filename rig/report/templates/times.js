// Puts times in the viewer's zone, and names it. The report and the dashboard both use this.

const HOUR_MS = 3600000;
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

export const setRange = (axis, range) => Object.assign(axis, { range: [...range], autorange: false });

// Plotly knows no zones. One offset, that of the end of the range, serves the whole axis, so that
// no hour is drawn twice when the clocks go back. Either end of the range may be left out.
export function inLocalTime({ data, layout }, [from, to]) {
  const stamps = data.flatMap((trace) => trace.x).sort();
  const [firstMs, lastMs] = stamps.length ? [utcMs(stamps[0]), utcMs(stamps.at(-1))] : [Date.now(), Date.now()];
  const toMs = to ? Date.parse(to) : Math.max(lastMs, from ? Date.parse(from) + HOUR_MS : 0);
  const fromMs = from ? Date.parse(from) : Math.min(firstMs, toMs - HOUR_MS);
  const zone = zoneAt(from || to ? toMs : lastMs);
  for (const trace of data) trace.x = trace.x.map((stamp) => onTheClock(utcMs(stamp), zone));
  layout.xaxis.title.text = `Time, ${zone.name}`;
  // Dates that do not fit side by side would be turned on end, and take the plot's room.
  if (innerWidth < 480) Object.assign(layout.xaxis, { nticks: 4, tickangle: 0 });
  layout.xaxis.hoverformat = `%Y-%m-%d %H:%M:%S ${zone.name}`;
  if (from || to) setRange(layout.xaxis, [onTheClock(fromMs, zone), onTheClock(toMs, zone)]);
  return zone;
}
