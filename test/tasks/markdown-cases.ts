// Markup and its Markdown, for the unit tests and for every mode. SITE/ stands for the page's folder.

const fence = (language = "") => `\`\`\`${language}\nif tide:\n\n    sail(1)\n\`\`\``;
const LINES = ["if tide:", "", "    sail(<span class='hljs-number'>1</span>)"];
const each = (line, joint = "") => LINES.map((code, at) => line(code, at + 1)).join(joint);
const PLAIN = LINES.join("\n");
const spaced = (code) => code.replace("    ", "&nbsp;".repeat(4)) || "&nbsp;";

export const CODE = [
  [
    "a gutter cell",
    `<table><tr><td class=gutter><pre>1\n2\n3</pre><td class=code><pre>${PLAIN}</pre></table>`,
    fence(),
  ],
  ["unnamed cells", `<table><tr><td><pre>1\n2\n3</pre><td><pre>${PLAIN}</pre></table>`, fence()],
  ["numbers in spans", `<pre>${each((code, n) => `<span class=ln>${n}</span>${code}`, "\n")}</pre>`, fence()],
  [
    "Pygments' table",
    `<div class="highlight-python notranslate"><div class=highlight><table class=highlighttable><tr><td class=linenos><div class=linenodiv><pre><span class=normal>1</span>\n2\n3</pre></div><td class=code><div><pre><span></span>${PLAIN}\n</pre></div></table></div></div>`,
    fence("python"),
  ],
  [
    "Rouge",
    `<div class="language-ruby highlighter-rouge"><div class=highlight><pre class=highlight><code><table class=rouge-table><tbody><tr><td class="rouge-gutter gl"><pre class=lineno>1\n2\n3\n</pre></td><td class=rouge-code><pre>${PLAIN}\n</pre></td></tr></tbody></table></code></pre></div></div>`,
    fence("ruby"),
  ],
  [
    "Chroma's table",
    `<div class=chroma><table class=lntable><tr><td class=lntd><pre class=chroma><code><span class=lnt>1\n</span><span class=lnt>2\n</span></code></pre><td class=lntd><pre class=chroma><code class=language-go data-lang=go>${each((code) => `<span class=line><span class=cl>${code}\n</span></span>`)}</code></pre></table></div>`,
    fence("go"),
  ],
  [
    "Chroma's inline styles",
    `<pre><code data-lang=go>${each((code, n) => `<span style="display:flex"><span style="user-select:none">${n}</span><span>${code}\n</span></span>`)}</code></pre>`,
    fence("go"),
  ],
  [
    "Prism with its toolbar",
    `<div class=code-toolbar><pre class="line-numbers language-js"><code class=language-js>${PLAIN}<span aria-hidden=true class=line-numbers-rows><span></span></span></code></pre><div class=toolbar><div class=toolbar-item><button class=copy-to-clipboard-button><span>Copy</span></button></div></div></div>`,
    fence("js"),
  ],
  [
    "highlight.js with line numbers",
    `<pre><code class="hljs python"><table class=hljs-ln>${each((code, n) => `<tr><td class="hljs-ln-line hljs-ln-numbers" data-line-number=${n}><div class=hljs-ln-n></div><td class="hljs-ln-line hljs-ln-code">${code}`)}</table></code></pre>`,
    fence("python"),
  ],
  [
    "Shiki in VitePress",
    `<div class="language-ts line-numbers-mode"><button class=copy></button><span class=lang>ts</span><pre class=shiki><code>${each((code) => `<span class=line>${code}</span>`, "\n")}</code></pre><div class=line-numbers-wrapper><span class=line-number>1</span><br><span class=line-number>2</span></div></div>`,
    fence("ts"),
  ],
  [
    "lines without breaks",
    `<pre data-language=c><code>${each((code) => `<span class=line>${code}</span>`)}</code></pre>`,
    fence("c"),
  ],
  ["a div for each line", `<pre>${each((code) => `<div>${code}</div>`)}</pre>`, fence()],
  [
    "a gist",
    `<table class=highlight data-tagsearch-lang=Python>${each((code, n) => `<tr>\n <td class="blob-num js-line-number" data-line-number=${n}></td>\n <td class="blob-code js-file-line">${code || "\n"}</td>\n</tr>`)}</table>`,
    fence("python"),
  ],
  [
    "SyntaxHighlighter",
    `<div class="syntaxhighlighter  php"><table><tr><td class=gutter>${each((_, n) => `<div class="line number${n}">${n}</div>`)}<td class=code><div class=container>${each((code, n) => `<div class="line number${n}"><code>${spaced(code)}</code></div>`, "\n")}</div></table></div>`,
    fence("php"),
  ],
  ["SyntaxHighlighter's source", `<pre class="brush: php; gutter: true">${PLAIN}</pre>`, fence("php")],
  [
    "Crayon",
    `<div class=crayon-syntax><div class=crayon-toolbar><span class=crayon-language>Python</span></div><textarea>x</textarea><table><tr><td class=crayon-nums><div class=crayon-num>1</div><td class=crayon-code><div class=crayon-pre>${each((code) => `<div class=crayon-line>${spaced(code)}</div>`)}</div></table></div>`,
    fence("python"),
  ],
  [
    "CodeMirror 5",
    `<div class=CodeMirror><div class=CodeMirror-measure><pre>xxxx</pre></div><div class=CodeMirror-code>${each((code, n) => `<div><div class=CodeMirror-gutter-wrapper><div class=CodeMirror-linenumber>${n}</div></div><pre class=CodeMirror-line><span>${code || "&#8203;"}</span></pre></div>`)}</div></div>`,
    fence(),
  ],
  [
    "CodeMirror 6",
    `<div class=cm-editor><div class=cm-gutters><div>1</div></div><div class=cm-content data-language=python>${each((code) => `<div class=cm-line>${code || "<br>"}</div>`)}</div></div>`,
    fence("python"),
  ],
  [
    "Docusaurus",
    `<div><pre class="prism-code language-py"><code>${each((code) => `<span class=token-line><span class="token plain">${code || "\n"}</span><br></span>`)}</code></pre><div><button class=clean-btn>Copy</button></div></div>`,
    fence("py"),
  ],
  [
    "prettify",
    `<pre class="prettyprint lang-py linenums"><ol class=linenums>${each((code) => `<li>${code}</li>`)}</ol></pre>`,
    fence("py"),
  ],
  [
    "Hexo",
    `<figure class="highlight bash"><table><tr><td class=gutter><pre>${each((_, n) => `<span class=line>${n}</span><br>`)}</pre><td class=code><pre>${each((code) => `<span class=line>${code}</span><br>`)}</pre></table></figure>`,
    fence("bash"),
  ],
  ["a copy button in the code", `<pre><span class=copy-button>Copy</span><code>${PLAIN}</code></pre>`, fence()],
  ["code that keeps its lines by style", `<code style="display:block;white-space:pre">${PLAIN}</code>`, fence()],
  [
    "code that is only numbers",
    '<pre class=line-numbers><span class="line number1">1</span>\n<span class=num>2</span></pre>',
    "```\n1\n2\n```",
  ],
  [
    "code in a list",
    "<ol><li>Run<pre>a\n\n  b</pre><li>Done</ol>",
    "1. Run\n\n   ```\n   a\n\n     b\n   ```\n2. Done",
  ],
  [
    "a numbered table is no code",
    "<table><tr><td>1<td><code>a</code><tr><td>2<td><pre>b</pre></table>",
    "| 1 | `a` |\n| --- | --- |\n| 2 | `b` |",
  ],
  ["inline code", "<p><code>a`b</code><code>*c*</code> <code><a href=d>d</a></code>", "``a`b`` `*c*` [`d`](SITE/d)"],
];

const HALF = "<mfrac><mi>a</mi><mn>2</mn></mfrac>";
const TEX = "\\frac{a}{2}";
const annotated = (tex, attributes = "") =>
  `<math ${attributes}><semantics>${HALF}<annotation encoding="application/x-tex">${tex}</annotation></semantics></math>`;
const katex = `<span class=katex><span class=katex-mathml>${annotated(TEX)}</span><span class=katex-html aria-hidden=true>2a</span></span>`;
const glyph = (name, code) => `<mjx-${name}><mjx-c class=mjx-c${code}></mjx-c></mjx-${name}>`;
const drawn = (name, code) => `<g data-mml-node=${name}><use data-c=${code}></use></g>`;

export const MATH = [
  ["KaTeX", `<p>Take ${katex}.`, `Take $${TEX}$.`],
  ["KaTeX on display", `<p>Take<span class=katex-display>${katex}</span>now`, `Take\n\n$$${TEX}$$\n\nnow`],
  ["MathML", `<p><math>${HALF}</math> and <math display=block>${HALF}</math>`, `$${TEX}$ and\n\n$$${TEX}$$`],
  [
    "a function in MathML",
    "<p><math><mi>sin</mi><mo>&#x2061;</mo><msup><mi>x</mi><mn>2</mn></msup></math>",
    "$\\sin x^{2}$",
  ],
  [
    "MathJax 2",
    `<p><span class=MathJax_Preview>a/2</span><span class=MathJax><nobr>a2</nobr><span class=MJX_Assistive_MathML><math>${HALF}</math></span></span><script type="math/tex">a_1 * b</script>`,
    "$a_1 * b$",
  ],
  [
    "MathJax 2 on display",
    `<div class=MathJax_Display><span class=MathJax>a2</span></div><script type="math/tex; mode=display">${TEX}</script>`,
    `$$${TEX}$$`,
  ],
  [
    "MathJax 3",
    `<mjx-container class=MathJax display=true><mjx-math aria-hidden=true>a2</mjx-math><mjx-assistive-mml><math>${HALF}</math></mjx-assistive-mml></mjx-container>`,
    `$$${TEX}$$`,
  ],
  [
    "MathJax 3's HTML alone",
    `<mjx-container class=MathJax><mjx-math><mjx-mfrac><mjx-frac><mjx-num>${glyph("mi", "1D44E")}</mjx-num><mjx-den>${glyph("mn", "32")}</mjx-den></mjx-frac></mjx-mfrac></mjx-math></mjx-container>`,
    `$${TEX}$`,
  ],
  [
    "MathJax 3's SVG alone",
    `<mjx-container class=MathJax><svg><g data-mml-node=math><g data-mml-node=mfrac>${drawn("mi", "1D44E")}${drawn("mn", "32")}</g></g></svg></mjx-container>`,
    `$${TEX}$`,
  ],
  [
    "Wikipedia",
    `<span class=mwe-math-element><span style="display: none">${annotated(`{\\displaystyle ${TEX}}`)}</span><img class=mwe-math-fallback-image-inline src=a.svg alt=x></span>`,
    `$${TEX}$`,
  ],
  [
    "TeX that no script has typeset",
    `<p><span class=math>\\(area\\)</span>, \\(x_1\\), $${TEX}$ \\[a*b\\]`,
    `$area$, $x_1$, $${TEX}$\n\n$$a*b$$`,
  ],
  ["prices and escapes are no formulas", "<p>$5 or $6, \\( and \\), *", "$5 or $6, \\\\( and \\\\), \\*"],
  ["a formula holds no tag", '<p><script type="math/tex">a<b onclick=c>d</script>', "$a< b onclick=c>d$"],
];

export const WORDS = [
  [
    "powers and cents",
    "<p>10<sup>6</sup>, $19<sup>99</sup>, 10<sup>-3</sup>, e<sup>x+1</sup>, 2<sup>3</sup>4",
    "10^6, $19^99, 10^-3, e^(x+1), 2^(3)4",
  ],
  [
    "subscripts",
    "<p>H<sub>2</sub>O, 101<sub>2</sub>, x<sub>i</sub>y, <i>a</i><sub>n</sub>",
    "H_2O, 101_2, x_(i)y, *a*\\_n",
  ],
  [
    "ordinals, signs and fractions",
    "<p>1<sup>st</sup> Fox<sup>TM</sup> Gate<sup>®</sup> 2<sup>1</sup>/<sub>2</sub>",
    "1st Fox™ Gate® 2 1/2",
  ],
  [
    "footnote marks",
    '<p>In 1999<sup><a href="n#1">1</a></sup> or<a href="n#2"><sup>2</sup></a> so<sup><a href="n#3">[3]</a></sup>',
    "In 1999\\[[1](SITE/n#1)\\] or[\\[2\\]](SITE/n#2) so[\\[3\\]](SITE/n#3)",
  ],
  [
    "spans that touch",
    "<p><span>Price</span><span>$19</span><span>99</span><span>Add to cart</span>",
    "Price $19 99 Add to cart",
  ],
  [
    "links and buttons that touch",
    "<a href=a>one</a><a href=b>two</a><button>go</button><button>stop</button>",
    "[one](SITE/a) [two](SITE/b) go stop",
  ],
  ["boxes", '<p><span style="display:inline-block">red</span><span style="display:inline-block">fox</span>', "red fox"],
  ["a row of boxes", '<div style="display:flex"><span>red</span><span>fox</span></div>', "red fox"],
  [
    "custom elements and terms",
    "<x-tag>red</x-tag><x-tag>fox</x-tag><dl><dt>Den<dd>Home</dl>",
    "red fox\n\nDen\n\nHome",
  ],
  [
    "words in pieces",
    '<p><span style="float:left">T</span>he un<span>believ</span><b>able</b> hy&shy;phen<wbr>ation <span>O</span><span>K</span> <span>Git</span>Hub 202<span>4</span>',
    "The unbeliev**able** hyphenation OK GitHub 2024",
  ],
  [
    "emphasis",
    "<p><b>a</b><b>b </b><b>Note:</b>text <b><strong>c</strong></b><i> </i></p><b><p>d</p><p>e</p></b>",
    "**ab** **Note:** text **c**\n\n**d**\n\n**e**",
  ],
  [
    "text that looks like Markdown",
    "<p># a<br>1. b<br><span>2</span>. c<br>- d!<a href=e>e</a> &lt;<span>f></span>",
    "\\# a  \n1\\. b  \n2\\. c  \n\\- d\\![e](SITE/e) \\<f>",
  ],
  [
    "lists",
    "<ul><li><p>a</p><li><p>b</p></li><ul><li>c</ul><li></ul><ol reversed><li>d<li>e</ol>",
    "- a\n- b\n  - c\n\n2. d\n1. e",
  ],
  [
    "quotations",
    "<blockquote><p>a<p>b <q>c</q><blockquote>d</blockquote></blockquote>e",
    "> a\n>\n> b “c”\n>\n> > d\n\ne",
  ],
];

const GIF = "data:image/gif;base64,R0lGODlhAQABAAAAACw=";
export const IMAGES = [
  ["in data-original", "<img alt=A data-original=1.png>", "1.png"],
  ["in data-lazy-src", `<img alt=A src="${GIF}" data-lazy-src=2.png>`, "2.png"],
  ["behind blank.gif", "<img alt=A src=blank.gif data-src=3.png>", "3.png"],
  ["behind a small copy", "<img alt=A class=lazyload src=small.png data-src=4.png>", "4.png"],
  [
    "in data-srcset",
    `<img alt=A src="${GIF}" data-srcset="s.png 100w,w_9,h_9/5.png 900w, m.png 500w">`,
    "w_9,h_9/5.png",
  ],
  ["in srcset", '<img alt=A src=spacer.gif srcset="s.png, 6.png 2x">', "6.png"],
  ["in a picture", "<picture><source data-srcset=7.webp><img alt=A></picture>", "7.webp"],
  [
    "in a noscript",
    '<img alt=A src=placeholder.png><noscript><img alt=A src="8.png?a=1&amp;b=2"></noscript>',
    "8.png?a=1&b=2",
  ],
  ["beside a counter", "<img alt=A src=9.png><noscript><img src=count.gif width=1></noscript>", "9.png"],
  ["beside a second view", "<img alt=A src=10.png data-hover-src=other.png srcset='big.png 2x'>", "10.png"],
];

export const PAGE_IN_PARTS = `<body class=shop><nav>Menu</nav><p hidden class=note>Secret</p>
<div data-part="a b" style="color:red"><h2>Tea</h2><p class=note>See <a href=more>more</a> <img src=t.png alt=Pot></p></div>
<ol><li class=x>One<li>Two<li class=x>Three</ol><table><tr class=x><th>A<th>B<tr><td>1<td>2<tr class=x><td>3<td>4</table>`;

export const PARTS = [
  [{ include: ["h2", ".note", "[data-part~=b]", "nav"] }, "Menu\n\n## Tea\n\nSee [more](SITE/more) ![Pot](SITE/t.png)"],
  [{ include: ["body > :nth-child(3)"], exclude: [".shop [style] > h2"], links: false, images: false }, "See more"],
  [{ include: [".x"] }, "1. One\n2. Three\n\n| A | B |\n| --- | --- |\n| 3 | 4 |"],
  [{ include: ["nav"], mainContent: true }, "Menu"],
  [{ include: ["h2"], exclude: ["div"] }, ""],
  [{ include: [".absent"] }, ""],
  [{ exclude: ["nav ~ div", "li.x", "tr:nth-child(2)"] }, "Menu\n\n1. Two\n\n| A | B |\n| --- | --- |\n| 3 | 4 |"],
];
