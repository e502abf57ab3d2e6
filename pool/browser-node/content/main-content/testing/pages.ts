// Pages of each type, written for the tests, inside the furniture that sites put around them.

const links = (prefix: string, names: string): string =>
  `<ul>${names.replace(/[^,]+,?/g, (name) => `<li><a href="/${prefix}/${name.length}">${name.replace(",", "")}</a></li>`)}</ul>`;

const SENTENCES = [
  "The harbour master reads the gauge twice a day, and writes each figure in a ledger that goes back to 1921.",
  "Spring tides follow the new and the full moon, when the sun pulls along the same line.",
  "A strong onshore wind can add half a metre, which is enough to flood the lower quay.",
  "Boats that draw more than two metres should wait outside the bar until the flood has run for three hours.",
  "The channel moves after every winter, so last year's chart is no more than a hint.",
  "Local crews still prefer the old leading marks, because they can be seen in rain.",
  "Nobody who has been aground on the eastern bank wants to repeat the experience.",
];

/** Running text that differs for each number. */
export const prose = (seed: number, sentences = 3): string =>
  Array.from({ length: sentences }, (_, at) => SENTENCES[(seed * 3 + at) % SENTENCES.length]).join(" ") +
  ` That was the lesson of voyage ${seed}.`;

export const paragraphs = (from: number, count: number): string =>
  Array.from({ length: count }, (_, at) => `<p>${prose(from + at)}</p>`).join("");

export const FURNITURE = ["Our shipyards", "Weekly letter", "We use cookies", "All rights reserved", "Most read"];

export const inSite = (title: string, content: string): string => `<!doctype html><html lang="en">
<head><title>${title} | Harbour Notes</title></head><body>
<div class="site-header"><a href="/">Harbour Notes</a><div class="menu">${links("to", "News,Guides,Our shipyards,Shop,Forum,About us,Contact")}</div></div>
${content}
<div class="sidebar"><h3>Most read</h3>${links("read", "Ten knots that every sailor needs,How to lay up for winter,A short history of the lighthouse")}
<div class="newsletter"><h3>Weekly letter</h3><p>Sign up to get our best stories in your inbox every week.</p><form><input type="email"><button>Subscribe</button></form></div></div>
<div id="consent-bar" class="cc-window" style="position:fixed;bottom:0"><p>We use cookies to improve your experience and to measure how this site is used. By going on, you agree to this.</p><button>Accept</button></div>
<div class="site-footer">${links("legal", "Privacy policy,Terms of use,Careers")}<p>© 2026 Harbour Notes. All rights reserved.</p></div></body></html>`;

export const story = (length: number): string => `<h1>Reading the tide</h1>${paragraphs(1, length)}
<h2>The rule of twelfths</h2><p>See <a href="/tables">the tables</a> first.</p>
<pre><code class="language-python">if tide:\n    sail()</code></pre>
<table><tr><th>Hour</th><th>Rise</th></tr><tr><td>1</td><td>0.4</td></tr><tr><td>2</td><td>1.2</td></tr></table>
<ul><li>Check the wind</li><li><a href="/moon">Check the moon</a></li></ul>
<figure><img src="/quay.jpg" alt="The quay"><figcaption>The lower quay</figcaption></figure>
<blockquote>Time and tide wait for no one.</blockquote><h3>Afterwards</h3>${paragraphs(50, length)}<p>Fair winds.</p>`;

export const thread = (posts: number): string =>
  `<div id="topic"><h1>Which anchor for mud?</h1>${Array.from(
    { length: posts },
    (_, at) => `<div class="post"><div class="post-author"><a href="/u/${at}">sailor${at}</a></div>
<div class="post-body"><p>${prose(at, 1 + (at % 3))}</p></div><div class="post-actions"><a href="/reply">Reply</a> <a href="/quote">Quote</a></div></div>`,
  ).join("")}</div>`;

export const product = (
  length: number,
): string => `<div class="product"><h1>Brass tide clock</h1><div class="price">$89.00</div>
<button>Add to cart</button><div class="description">${paragraphs(1, length)}</div><h2>Specifications</h2>
<table class="specs"><tr><th>Diameter</th><td>18 cm</td></tr><tr><th>Weight</th><td>900 g</td></tr><tr><th>Battery</th><td>One AA</td></tr></table></div>`;

export const listing = (items: number): string =>
  `<div id="results"><h1>Tide clocks</h1><div class="grid">${Array.from(
    { length: items },
    (
      _,
      at,
    ) => `<div class="card"><a href="/p/${at}"><img src="/${at}.jpg" alt=""></a><h2><a href="/p/${at}">Harbour clock model ${at}</a></h2>
<p>A brass case with a ${at + 10} cm dial.</p><span class="price">$${40 + at}.00</span></div>`,
  ).join("")}</div></div>`;
