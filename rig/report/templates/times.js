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
