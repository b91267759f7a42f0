/** The attributes of an element, by their names without a prefix. */
export type Attributes = Readonly<Partial<Record<string, string>>>;

const ENTITIES: Readonly<Record<string, string>> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

function unescape(text: string): string {
  return text.replace(
    /&(?:(amp|lt|gt|quot|apos)|#(\d{1,6}|x[\da-f]{1,5}));/gi,
    (whole, name, code) => code ? String.fromCodePoint(Number(`0${code}`)) : ENTITIES[name] ?? whole,
  );
}

/** Matches the opening tags of an element. No tag holds "<", so a damaged one cannot make the search slow. */
export function openingTags(name: string): RegExp {
  return new RegExp(String.raw`<(?:\w{1,20}:)?${name}\s(?:"[^"<]*"|'[^'<]*'|[^<>"']){0,1000}>`, "g");
}

export function attributesOf(tag: string): Attributes {
  const pairs = tag.matchAll(/[\s:](\w{1,40})\s?=\s?(?:"([^"]*)"|'([^']*)')/g);
  return Object.fromEntries(pairs.map(([, name, double, single]) => [name, unescape(double ?? single)]));
}

/** The attributes of each element of a name, in a small part of a workbook. */
export function elements(xml: string, name: string): Attributes[] {
  return (xml.match(openingTags(name)) ?? []).map(attributesOf);
}

// A cell holds at most 32,767 letters, of at most ten bytes each.
const MAX_SPAN = 1 << 20;
const MAX_DEPTH = 64;
const TAG = /<[^<>"']*(?:(?:"[^"<]*"|'[^'<]*')[^<>"']*){0,200}>/y;
/** A cell as spreadsheets write most: its column, row, style, type and bare number. */
export const USUAL_CELL: string = String
  .raw`<c r="([A-Z]{1,3})(\d{1,7})"(?: s="(\d{1,6})")?(?: t="([ns])")?><v>(-?\d[-+.\deE]{0,40})</v></c>`;
const USUAL_CELLS = new RegExp(`(?:${USUAL_CELL.replace(/\((?!\?)/g, "(?:")}){1,200}`, "y");
const ROW_END = /<\/(?:\w{1,20}:)?row\s*>/y;
const SECTIONS = [["<?", "?>"], ["<!--", "-->"], ["<![CDATA[", "]]>"]];

/** Where the tag, comment or the like at `start` ends, or −1. */
function endOfMarkup(xml: string, start: number): number {
  if (xml[start + 1] !== "?" && xml[start + 1] !== "!") {
    TAG.lastIndex = start;
    return TAG.test(xml) ? TAG.lastIndex : -1;
  }
  const closing = SECTIONS.find(([opening]) => xml.startsWith(opening, start))?.[1];
  const at = closing ? xml.indexOf(closing, start) : -1;
  return closing && at >= 0 ? at + closing.length : -1;
}

/** Finds in a sheet's XML, part by part, what would cost the decoder more than linear time or much memory. */
export class MarkupChecker {
  #depth = 0;

  constructor(readonly errorOf: (fault: string) => Error) {}

  /** The length of `xml` up to the end of its last whole row, or all if it `isLast`. The next part must start there. */
  check(xml: string, isLast: boolean): number {
    let depth = this.#depth;
    let end = 0;
    let checked = 0;
    for (let start = xml.indexOf("<"); start >= 0; start = xml.indexOf("<", end)) {
      const previousEnd = end;
      USUAL_CELLS.lastIndex = start;
      const areUsual = USUAL_CELLS.test(xml);
      end = areUsual ? USUAL_CELLS.lastIndex : endOfMarkup(xml, start);
      if (end < 0 && !isLast) return checked;
      if (end < 0) throw this.errorOf("a tag is not closed");
      if (end - previousEnd > MAX_SPAN) throw this.errorOf(`a tag or a text is longer than ${MAX_SPAN >> 20} MB`);
      if (areUsual) continue;
      const second = xml[start + 1];
      if (second === "/") depth--;
      else if (second !== "?" && second !== "!" && xml[end - 2] !== "/") depth++;
      if (depth > MAX_DEPTH) throw this.errorOf(`it is nested more than ${MAX_DEPTH} deep`);
      ROW_END.lastIndex = start;
      if (second !== "/" || !ROW_END.test(xml)) continue;
      checked = end;
      this.#depth = depth;
    }
    if (isLast && (depth !== 0 || xml.length - end > MAX_SPAN)) throw this.errorOf("it is cut short");
    return isLast ? xml.length : checked;
  }
}
