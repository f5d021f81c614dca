// Runs KaTeX for app/lessons/markup.py, inside Python. No browser loads this file or KaTeX's script.

// KaTeX warns of a character that its fonts lack. The browser takes that from another font.
globalThis.console = { warn() {}, log() {}, error() {} };

// Commands of LaTeX and its common packages that KaTeX lacks.
const EXTRA_MACROS = {
  "\\mbox": "\\text{#1}",
  "\\mathds": "\\mathbb{#1}",
  "\\mathbbm": "\\mathbb{#1}",
  "\\mspace": "\\mskip{#1}",
  "\\strut": "\\mathstrut",
  "\\cancelto": "\\cancel{#2}^{\\,\\nearrow{#1}}",
  "\\DeclareMathOperator": "\\gdef#1{\\operatorname{#2}}",
};
// The same for what no macro can match. KaTeX's blackboard font has no 1 for an indicator function.
const REWRITES = [
  [/(?<=\\(?:begin|end)\{)multline/g, "gather"],
  [/(?<=\\(?:begin|end)\{)displaymath/g, "equation*"],
  // KaTeX has shorthands of its own, such as \R, which a lecturer must be free to define.
  [/\\newcommand\*?\s*(\{\\[a-zA-Z]+\}|\\[a-zA-Z]+)/g, "\\providecommand$1{}\\renewcommand$1"],
  [/\\math(?:bb|bbm|ds)\s*(?:\{1\}|1)/g, "{\\mathrm{1}\\mkern-4.5mu\\mathrm{l}}"],
];

let macros = {};

// A formula's definitions last until the next lesson begins.
function typeset(latex, displayMode, beginsLesson) {
  if (beginsLesson) macros = { ...EXTRA_MACROS };
  const known = REWRITES.reduce((text, [from, to]) => text.replace(from, to), latex);
  try {
    // LaTeX would drop the rest of the line, as in "95% of the paths".
    if (/\d ?%/.test(latex)) throw new Error("% begins a comment; write \\% for a per cent sign");
    const html = katex.renderToString(known, {
      displayMode,
      macros,
      globalGroup: true,
      strict: "ignore",
      maxSize: 50,
      // Left to itself, KaTeX would print the name of such a command and drop its arguments.
      trust({ command }) {
        throw new Error(`${command} is not allowed`);
      },
    });
    return { html };
  } catch (error) {
    return { refusal: error.rawMessage ?? error.message };
  }
}
