import robotsParser from "robots-parser";

const PRODUCT_TOKEN = "Foxgate";

// The package's types describe a default export that its CommonJS code does not have.
type Parser = (url: string, text: string) => { isDisallowed(url: string, agent: string): boolean | undefined };

/** Gives a test of whether the robots.txt at `address` forbids a URL. */
export function parseRobots(address: string, text: string): (url: string) => boolean {
  const rules = (robotsParser as unknown as Parser)(address, text);
  return (url) => rules.isDisallowed(url, PRODUCT_TOKEN) === true;
}

export const robotsForbid = ({ address, text, url }: { address: string; text: string; url: string }): boolean =>
  parseRobots(address, text)(url);
