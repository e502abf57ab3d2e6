// The bundler gives these files as text.

declare module "*.html" {
  const text: string;
  export default text;
}

declare module "*.browser.js" {
  const text: string;
  export default text;
}

declare module "*.browser.css" {
  const text: string;
  export default text;
}
