// The time zone in which the page shows days and times.

let zone = 'UTC';
let clock;

/** A name that the browser does not know leaves UTC. The console refuses it, and says why. */
export function setZone(name) {
  const fields = { year: 'numeric', month: 'numeric', day: 'numeric', hour: 'numeric', minute: 'numeric', second: 'numeric', hourCycle: 'h23' };
  try {
    [clock, zone] = [new Intl.DateTimeFormat('en', { timeZone: name, ...fields }), name];
  } catch {
    zone = 'UTC';
  }
}

export const zoneName = () => zone;

/** Returns the instant at which clocks in UTC show what those of the zone show at `millis`. */
export function wallTime(millis) {
  if (zone === 'UTC') return millis;
  const part = Object.fromEntries(clock.formatToParts(millis).map(({ type, value }) => [type, Number(value)]));
  return Date.UTC(part.year, part.month - 1, part.day, part.hour, part.minute, part.second);
}
