import { deflateSync } from "node:zlib";

export interface Placed {
  text: string;
  x: number;
  /** Of the baseline, from the top of a page of 612 by 792 points. */
  y: number;
  size?: number;
  font?: keyof typeof FONTS;
}

export interface PdfExtras {
  /** Entries of the information dictionary, such as `/Title (Tides)`. */
  info?: string;
  /** For the first page. */
  annotations?: string;
  /** Claims a password that no reader has. */
  isEncrypted?: boolean;
}

const FONTS = { regular: "Helvetica", bold: "Helvetica-Bold", code: "Courier" };

const CHINESE_FONT = `/chinese <</Type/Font/Subtype/Type0/BaseFont/STSong-Light/Encoding/UniGB-UCS2-H/DescendantFonts[
  <</Type/Font/Subtype/CIDFontType0/BaseFont/STSong-Light/CIDSystemInfo<</Registry(Adobe)/Ordering(GB1)/Supplement 0>>>>]>>`;

/** A page that is one large picture. */
export const SCANNED_PAGE = "q 612 0 0 792 0 0 cm BI /W 1 /H 1 /BPC 8 /CS /G /F /AHx ID 80> EI Q";

/** Lines of 10 points, one below the other. */
export const lines = (x: number, y: number, texts: string[], rest: Partial<Placed> = {}): Placed[] =>
  texts.map((text, at) => ({ text, x, y: y + 12 * at, ...rest }));

const draw = ({ text, x, y, size = 10, font = "regular" }: Placed): string =>
  `BT /${font} ${size} Tf ${x} ${792 - y} Td (${text.replace(/[()\\]/g, "\\$&").replace("•", "\\225")}) Tj ET`;

/** A page is its text, its drawing commands, or those commands compressed. */
export function makePdf(pages: (Placed[] | string | Buffer)[], extras: PdfExtras = {}): Buffer {
  const { info = "", annotations = "", isEncrypted } = extras;
  const fonts = Object.entries(FONTS).map(
    ([id, name]) => `/${id} <</Type/Font/Subtype/Type1/BaseFont/${name}/Encoding/WinAnsiEncoding>>`,
  );
  const objects = [
    "<</Type/Catalog/Pages 2 0 R>>",
    `<</Type/Pages/Count ${pages.length}/Kids[${pages.map((_, at) => `${5 + 2 * at} 0 R`).join(" ")}]/MediaBox[0 0 612 792]>>`,
    `<<${info}>>`,
    `<</Font<<${fonts.join("")}${CHINESE_FONT}>>>>`,
    ...pages.flatMap((page, at) => {
      const commands = Array.isArray(page) ? page.map(draw).join("\n") : page;
      const packed = typeof commands === "string" ? deflateSync(Buffer.from(commands, "latin1")) : commands;
      return [
        `<</Type/Page/Parent 2 0 R/Resources 4 0 R/Contents ${6 + 2 * at} 0 R/Annots[${at === 0 ? annotations : ""}]>>`,
        `<</Filter/FlateDecode/Length ${packed.length}>>\nstream\n${packed.toString("latin1")}\nendstream`,
      ];
    }),
  ];
  let file = "%PDF-1.4\n%\xe2\xe3\xcf\xd3\n";
  let table = `xref\n0 ${objects.length + 1}\n0000000000 65535 f \n`;
  for (const [at, object] of objects.entries()) {
    table += `${String(file.length).padStart(10, "0")} 00000 n \n`;
    file += `${at + 1} 0 obj\n${object}\nendobj\n`;
  }
  const key = `<${"ab".repeat(32)}>`;
  const lock = isEncrypted ? `/Encrypt<</Filter/Standard/V 1/R 2/P -4/O ${key}/U ${key}>>/ID[<01><01>]` : "";
  const trailer = `trailer\n<</Size ${objects.length + 1}/Root 1 0 R/Info 3 0 R${lock}>>`;
  return Buffer.from(`${file}${table}${trailer}\nstartxref\n${file.length}\n%%EOF\n`, "latin1");
}
