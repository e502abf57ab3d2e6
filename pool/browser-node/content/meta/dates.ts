// Date.parse is not used: it reads a time without a zone in the machine's own, and finds dates in almost anything.

/** How each month's name starts in English, German, French, Spanish, Italian, Portuguese and Dutch. */
const MONTHS = [
  "jan(?:uary|uar|vier|v|eiro|uari)?|ene(?:ro)?|gen(?:naio)?",
  "feb(?:ruary|ruar|rero|braio|ruari)?|f[ée]v(?:rier|r|ereiro)?",
  "mar(?:ch|s|zo|ço)?|märz?|maart",
  "apr(?:il|ile)?|avr(?:il)?|abr(?:il)?",
  "mayo?|maio?|mag(?:gio)?|mei",
  "jun(?:e|i|io|ho)?|juin|giu(?:gno)?",
  "jul(?:y|i|io|ho)?|juil(?:let)?|lug(?:lio)?",
  "aug(?:ust|ustus)?|août|ago(?:sto)?",
  "sep(?:t|tember|tembre|tiembre)?|set(?:tembre|embro)?",
  "o[ck]t(?:ober|obre|ubre)?|ott(?:obre)?|out(?:ubro)?",
  "nov(?:ember|embre|iembre|embro)?",
  "d[eé][cz](?:ember|embre|embro)?|dic(?:iembre|embre)?",
];
const MONTH_NAMES = MONTHS.map((names) => new RegExp(`^(?:${names})$`, "i"));
const MONTH = `(?<name>${MONTHS.join("|")})`;
const DAY = String.raw`(?<day>\d\d?)(?:st|nd|rd|th|er|\.|º)?`;
const YEAR = String.raw`(?<year>(?:1[89]|20)\d\d)(?!\d)`;
const FORMS = [
  String.raw`(?<!\d)${YEAR} ?[-/.年년] ?(?<month>\d\d?) ?[-/.月월] ?(?<day>\d\d?)(?!\d)`,
  String.raw`(?<!\p{L})${MONTH}[.,]? ?${DAY}(?: ?,|(?= )) ?${YEAR}`,
  String.raw`(?<!\d)${DAY}(?: of| de)?[ -]?${MONTH}\.?,?(?: de)?[ -]?${YEAR}`,
  String.raw`(?<![\d.])(?<first>\d\d?)(?<mark>[-/.])(?<second>\d\d?)\k<mark>${YEAR}`,
  String.raw`^(?<year>(?:19|20)\d\d)(?<month>\d\d)(?<day>\d\d)(?!\d)`,
].map((form) => new RegExp(form, "iu"));
const TIME =
  /^(?:T|,? (?:at |- )?)(\d\d?):?(\d\d)(?::?(\d\d)(?:[.,](\d{1,3})\d*)?)? ?([ap]m\b)? ?(?:(?:GMT|UTC)?([+-])(\d\d):?(\d\d)?|([ECMP])([SD])T\b)?/i;
const LONGEST_TEXT = 300;

/** The milliseconds from a day's start in UTC to the time that follows its date. */
function timeAfter(text: string): number {
  const [, hour, minute, second = "0", fraction = "0", half, sign, zoneHour, zoneMinute = "0", zone, season] =
    TIME.exec(text) ?? [];
  if (!hour || Number(hour) > 23 || Number(minute) > 59) return 0;
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  const americanOffset = zone ? (-5 - "ECMP".indexOf(zone.toUpperCase()) + Number(/d/i.test(season ?? ""))) * 60 : 0;
  const offset = sign ? Number(`${sign}1`) * (Number(zoneHour) * 60 + Number(zoneMinute)) : americanOffset;
  return ((hours * 60 + Number(minute) - offset) * 60 + Number(second)) * 1000 + Number(fraction.padEnd(3, "0"));
}

/**
 * The first date in a text, in ISO 8601 UTC. A time without a zone counts as UTC, so that its day stays. The page's
 * language tells whether 03/04/2024 starts with its month.
 */
export function dateIn(written: string | undefined, language: string | null = null): string | undefined {
  const text = written?.trim().slice(0, LONGEST_TEXT).replace(/\s+/g, " ") ?? "";
  if (/^1\d{9}(\d{3})?$/.test(text)) return new Date(Number(text.padEnd(13, "0"))).toISOString();
  if (!/(1[89]|20)\d\d/.test(text)) return undefined;
  const [found] = FORMS.map((form) => form.exec(text))
    .filter((match) => match !== null)
    .sort((a, b) => a.index - b.index);
  if (!found?.groups) return undefined;
  const { year, name, first, second, mark } = found.groups;
  let [month, day] = [Number(found.groups.month), Number(found.groups.day)];
  if (name) month = MONTH_NAMES.findIndex((names) => names.test(name)) + 1;
  if (first) {
    const isAmerican = mark !== "." && /^(en(-US)?)?$/i.test(language ?? "");
    const startsWithMonth = Number(second) > 12 || (Number(first) <= 12 && isAmerican);
    [month, day] = startsWithMonth ? [Number(first), Number(second)] : [Number(second), Number(first)];
  }
  const midnight = new Date(Date.UTC(Number(year), month - 1, day));
  if (midnight.getUTCMonth() !== month - 1) return undefined;
  const instant = midnight.getTime() + timeAfter(text.slice(found.index + found[0].length));
  // The start of Unix time is what programs write when they have no date.
  return instant === 0 ? undefined : new Date(instant).toISOString();
}
