// The page's address, its look, and its side of app/components/bridge.py.
const weakerror = (() => {
  const root = document.documentElement;
  const asked = new URLSearchParams(location.search);
  const POLL_MILLISECONDS = 250;
  let settings = null;
  let themeChosen = asked.has("theme");
  let leaving = false;
  let addressDue = 0;

  // Set before the first paint, so that a dark page never flashes white.
  const themes = new Map([["dark", "dark"], ["light", "light"], ["default", "light"]]);
  const preferred = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  root.dataset.theme = themes.get(asked.get("theme")) ?? preferred;
  root.toggleAttribute("data-present", ["", "1", "true"].includes(asked.get("present")));

  const presenting = () => root.hasAttribute("data-present");
  const views = () => (window.Bokeh?.index ? [...Bokeh.index.all_views()] : []);

  function tagged(tag) {
    const models = window.Bokeh?.documents?.[0]?.all_models ?? [];
    return [...models].find((model) => model.tags.includes(tag));
  }

  function lookFields() {
    return (themeChosen ? `&theme=${root.dataset.theme}` : "") + (presenting() ? "&present=1" : "");
  }

  // The address is put together by hand, as URLSearchParams would write a formula's spaces as +.
  function showAddress() {
    if (settings !== null) history.replaceState(null, "", `?${settings}${lookFields()}`);
  }

  function receive(message) {
    if (message.go) {
      leaving = true;
      location.assign(`?${message.go}${lookFields()}`);
    } else {
      settings = message.query;
      // A change of address takes a browser as long as a frame, so under a drag it waits.
      if (!addressDue) showAddress();
      clearTimeout(addressDue);
      addressDue = setTimeout(() => ((addressDue = 0), leaving || showAddress()), POLL_MILLISECONDS);
    }
  }

  function keepLook(link) {
    link.search = link.search.replace(/&(theme|present)=[^&]*/g, "") + lookFields();
  }

  // Bokeh asks the browser for every style at every paint, which takes a third of a frame.
  let styles = new WeakMap();

  function rememberStyles() {
    const owner = Bokeh.require("core/visuals/visual").VisualProperties.prototype;
    if (!owner._get_css_value) return console.error("Bokeh no longer has _get_css_value; see static/page.js.");
    const ask = owner._get_css_value;
    owner._get_css_value = function (name) {
      if (!this.obj.el.isConnected) return ask.call(this, name);
      if (!styles.has(this)) styles.set(this, {});
      return (styles.get(this)[name] ??= ask.call(this, name));
    };
    // It asks for a plot's font size at every label, and each time the page's styles are worked out.
    const plot = Bokeh.require("models/plots/plot_canvas").PlotView.prototype;
    const { get: size } = Object.getOwnPropertyDescriptor(plot, "base_font_size");
    Object.defineProperty(plot, "base_font_size", {
      get() {
        if (!styles.get(this)) styles.set(this, size.call(this));
        return styles.get(this);
      },
    });
  }

  // A canvas reads the theme's colours and sizes only while it paints.
  function repaint() {
    styles = new WeakMap();
    for (const view of views()) {
      view.request_repaint?.();
      if (view.request_repaint) view.request_layout?.(true);
    }
  }

  function toggleTheme() {
    root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
    themeChosen = true;
    showAddress();
    repaint();
  }

  function togglePresenting() {
    root.toggleAttribute("data-present");
    showAddress();
    repaint();
    report();
  }

  let reported = "";
  let sent = 0;
  // Facts from a page's own script, which go to the server with every report.
  const told = {};
  // Whether the visitor has tried to go below the first screen.
  let reached = false;
  for (const kind of ["scroll", "wheel", "touchmove"]) addEventListener(kind, () => (reached = true), { passive: true });
  addEventListener("keydown", (event) => (reached ||= ["Tab", "ArrowDown", "PageDown", "End"].includes(event.key)));

  // Panel may skip all but the last of several messages, so each holds all that there is to say.
  function report(more) {
    document.getElementById("present")?.setAttribute("aria-pressed", presenting());
    const inbox = window.Bokeh?.documents?.[0]?.is_idle && tagged("inbox");
    if (!inbox || leaving) return;
    const near = (view) => {
      const { top, bottom } = view.el.getBoundingClientRect();
      return !document.hidden && bottom > -50 && top < innerHeight + 50;
    };
    const cards = views().filter((view) => view.model.tags[0] === "card" && near(view));
    const facts = {
      present: presenting(),
      inView: cards.map((view) => view.model.tags[1]),
      wantsMore: reached || document.querySelector("main").getBoundingClientRect().bottom < innerHeight - 150,
      time: weakerror.film?.stoppedAt(),
      ...told,
    };
    if (more || JSON.stringify(facts) !== reported) {
      reported = JSON.stringify(facts);
      inbox.value = JSON.stringify({ ...facts, ...more, number: ++sent });
    }
  }

  function tell(facts) {
    Object.assign(told, facts);
    report();
  }

  function answer(choice) {
    tell({ answer: choice });
    weakerror.revealPlots();
  }

  // A file past the limit is only described: sending it would cost the connection.
  function upload(input, mostBytes, kind) {
    const [file] = input.files;
    if (!file) return;
    const send = (content) => report({ [kind]: { name: file.name, size: file.size, content } });
    const reader = new FileReader();
    reader.onloadend = () => {
      send(reader.result?.split("base64,").at(1) ?? "");
      input.value = "";
    };
    if (file.size > mostBytes) reader.onloadend();
    else reader.readAsDataURL(file);
  }

  // The waits are random, so that a whole class does not return in the same instant.
  const pause = (seconds) => new Promise((done) => setTimeout(done, 1000 * seconds * (1 + Math.random())));

  async function comeBack() {
    await pause(0.3);
    if (leaving) return;
    leaving = true;
    document.getElementById("offline").hidden = false;
    const script = document.querySelector("script[src]").src;
    const answers = () => fetch(script, { method: "HEAD", cache: "no-store" }).then((r) => r.ok, () => false);
    while (!(await answers())) await pause(1);
    location.reload();
  }

  async function tryAgainSoon() {
    await pause(10);
    location.reload();
  }

  addEventListener("beforeunload", () => {
    // A download also begins this way, and then the page stays.
    leaving = true;
    setTimeout(() => (leaving = false), 5000);
  });
  addEventListener("pageshow", (event) => event.persisted && location.reload());
  addEventListener("keydown", (event) => event.key === "Escape" && presenting() && togglePresenting());
  addEventListener("resize", () => (styles = new WeakMap()));
  setInterval(report, POLL_MILLISECONDS);
  // A refused websocket leaves a blank page and no other sign.
  setInterval(() => {
    const notice = document.getElementById("unreachable");
    if (notice) notice.hidden = Boolean(window.Bokeh?.documents?.length) || performance.now() < 12000;
  }, 1000);

  return {
    ...{ receive, keepLook, toggleTheme, togglePresenting, upload, comeBack, tryAgainSoon },
    ...{ tagged, views, tell, answer, rememberStyles },
  };
})();
