// Send each edit to the server, and put its marks on the page. Nothing is worked out here.
(() => {
  const AUTOMATIC = "\u200b";
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const send = (name, value) => Shiny.setInputValue(name, value, { priority: "event" });
  let marks = { asked: {}, stale: [] };
  let lastEdited = null;

  function valueOf(box) {
    const group = all("[data-control]", box.closest(".field"));
    if ("pair" in box.dataset) return group.map((each) => each.value);
    if (box.closest(".several")) return group.filter((each) => each.checked).map((each) => each.value);
    if (box.type === "checkbox") return box.checked;
    return box.value === AUTOMATIC ? null : box.value;
  }

  function edit(box) {
    const control = box.dataset.control;
    send("edit", { control, key: box.dataset.key, value: valueOf(box) });
    if (box.type === "range") box.previousElementSibling.textContent = box.value;
    for (const own of all("[data-own]")) if (own.dataset.own === control) own.hidden = box.value !== "upload";
  }

  const typedBeside = (picker) => picker.closest(".input-group").querySelector("[data-control]");

  document.addEventListener("input", ({ target }) => {
    if (target.dataset.control) edit(target);
    if (target.dataset.picker && target.value) {
      const isFrench = target.dataset.picker === "fr";
      typedBeside(target).value = isFrench ? target.value.split("-").reverse().join("/") : target.value;
      edit(typedBeside(target));
    }
  });

  document.addEventListener("focusin", ({ target }) => {
    if (!target.dataset?.picker) return;
    const parts = typedBeside(target).value.split(/[/.-]/).map((part) => part.padStart(2, "0"));
    target.value = (parts[0].length === 4 ? parts : parts.reverse()).join("-");
  });

  document.addEventListener("change", ({ target }) => {
    if (target.dataset.decision) {
      lastEdited = target;
      send("decide", { key: target.dataset.decision, value: target.value });
    }
    const place = target.type === "file" && target.files.length && target.closest("[data-upload]");
    if (place) send("edit", { control: place.dataset.upload, value: null, coming: true });
  }, true);

  // Find the field of one label or role. If it has none, use the field of its whole setting.
  function fieldOf(key) {
    const fields = all("[data-field]"), find = (k) => fields.find((each) => each.dataset.field === k);
    return find(key) ?? find(key.split(":")[0]);
  }

  // Where a link leads: a cell of the plan, a control, or else the plan as a whole.
  function placeOf(key) {
    const places = all("[data-place]"), find = (k) => places.find((each) => each.dataset.place === k);
    return find(key) ?? fieldOf(key) ?? find(key.split("-")[0]);
  }

  // Each edit redraws the plan, so give the focus back to the list that was edited.
  function refocus() {
    if (!lastEdited || lastEdited.isConnected) return;
    const { decision, in: where } = lastEdited.dataset;
    const box = all(`[data-in=${where}]`).find((each) => each.dataset.decision === decision);
    if (document.activeElement === document.body) box?.focus({ preventScroll: true });
    lastEdited = null;
  }

  function unfold(element) {
    for (let fold = element.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
  }

  function show(page) {
    for (const link of all("#page a[data-value]")) if (link.dataset.value === page) link.click();
  }

  async function goTo(key) {
    const form = key.split("-")[0];
    show({ runoff: "reserve", fetch: "extend" }[form] ?? form);
    if (form === "runoff") document.querySelector("a[data-value=runoff]").click();
    if (form === "fetch") unfold(document.querySelector("[data-run=fetch]"));
    for (let tries = 0; tries < 50 && !placeOf(key); tries++) await new Promise((go) => setTimeout(go, 100));
    const field = placeOf(key);
    if (!field) return;
    unfold(field);
    field.scrollIntoView({ block: "center" });
    field.querySelector("select, input:not([type=file])")?.focus();
    field.animate([{ background: "#ffe08a" }, { background: "transparent" }], 2000);
  }

  document.addEventListener("click", (event) => {
    const found = event.target.closest("[data-run], [data-goto], [data-page], [data-lang], [data-remove]");
    if (!found) return;
    event.preventDefault();
    const { run, goto, page, lang, remove } = found.dataset;
    if (run === "reserve") document.querySelector("#reserve_job_tab a[data-value=reserve]").click();
    if (run) send("run", run);
    if (run) for (const notice of all(".unconfirmed")) notice.animate([{ background: "#ffc53d" }, {}], 1200);
    if (goto) goTo(goto);
    if (page) show(page);
    if (remove) send("edit", { control: remove, value: null });
    if (lang) {
      document.documentElement.lang = lang;
      history.replaceState(null, "", `?lang=${lang}`);
      send("language", lang);
    }
  });

  function applyMarks() {
    refocus();
    const asked = new Map(Object.entries(marks.asked).reverse().map(([key, html]) => [fieldOf(key), html]));
    for (const field of all("[data-field]")) {
      const html = asked.get(field);
      if (field.asked === html) continue;
      field.asked = html;
      field.classList.toggle("asked", html !== undefined);
      field.querySelector(":scope > .ask").innerHTML = html ?? "";
      if (html !== undefined) unfold(field);
      if (html) field.scrollIntoView({ block: "nearest" });
    }
    for (const part of all("[data-results]")) part.classList.toggle("outdated", marks.stale.includes(part.dataset.results));
    for (const grid of all(".grid:has(.new):not([data-seen])")) {
      if (!grid.offsetWidth) continue;
      grid.dataset.seen = "";
      // Scroll to the last columns, so that the fixed column of ages hides no part of one.
      const [ages, ...heads] = all("th", grid), most = grid.scrollWidth - grid.clientWidth;
      const stops = heads.map((head) => head.offsetLeft - ages.offsetWidth).filter((left) => left <= most);
      grid.scrollLeft = stops.at(-1) ?? 0;
    }
  }

  Shiny.addCustomMessageHandler("marks", (message) => {
    marks = message;
    applyMarks();
  });
  new MutationObserver(applyMarks).observe(document.body, { childList: true, subtree: true });
  $(document).on("shiny:disconnected", () => document.body.classList.add("disconnected"));
})();
