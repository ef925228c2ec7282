const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const EQUATOR = 40075017; // metres
const PIN = 17, SHORTEST_ARROW = 44, MOST_ZOOM = 1000; // the first two in pixels
const PANS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ZOOMS = { "+": 2, "=": 2, "-": 0.5, "0": 0 };
const tipOf = (mark) => mark.querySelector("[data-tip]").dataset.tip;
const brief = (tip) => tip.split("\n").filter((line, index) => !index || line.startsWith("Served at")).join(". ");
const piles = new Map(); // by a pin that shows its number: itself, and the pins that it hides
let printing = false;

// "2, 6–11" for a pile's stops on the top one's route, and "+3" for the rest.
function pileLabel([top, ...rest]) {
  const own = [top, ...rest].filter((pin) => pin.parentNode == top.parentNode).map((pin) => +pin.dataset.number);
  const has = new Set(own), firsts = own.filter((number) => !has.has(number - 1)).sort((a, b) => a - b);
  const lasts = own.filter((number) => !has.has(number + 1)).sort((a, b) => a - b);
  const runs = firsts.map((first, index) => first == lasts[index] ? first : `${first}–${lasts[index]}`).join(", ");
  const [named, others] = runs.length > 12 ? [top.dataset.number, rest.length] : [runs, rest.length + 1 - own.length];
  return named + (others ? ` +${others}` : "");
}

// Makes one map zoom and pan.
function liveMap(chart) {
  const svg = chart.querySelector(".map"), part = (name) => chart.querySelector(name);
  const { width, height } = svg.viewBox.baseVal, frame = JSON.parse(chart.dataset.frame);
  const pins = [...all(".pin.late", svg), ...all(".pin:not(.late)", svg)]; // the first get their numbers first
  const arrows = all(".arrow", svg), tiles = new Map(), fingers = new Map();
  let left = 0, top = 0, zoom = 1, tileTimer, sought, onScreen;
  for (const mark of all("[data-order]", svg)) mark.setAttribute("aria-label", tipOf(mark));

  function draw() {
    const shown = printing ? parseFloat(getComputedStyle(chart).getPropertyValue("--printed")) : svg.clientWidth;
    if (!shown) return;
    const pixel = width / zoom / shown;
    left = clamp(left, 0, width - width / zoom);
    top = clamp(top, 0, height - height / zoom);
    svg.setAttribute("viewBox", `${left} ${top} ${width / zoom} ${height / zoom}`);
    svg.style.setProperty("--pixel", pixel);
    svg.classList.toggle("zoomed", zoom > 1);
    declutter(pixel);
    drawScale(pixel);
    clearTimeout(tileTimer); // tiles are asked for once the map is at rest
    if (chart.dataset.tiles && !printing) tileTimer = setTimeout(drawTiles, 150, pixel);
  }

  // A stop has its number if there is room for it. Otherwise it joins the number that it would blot, or is a dot.
  function declutter(pixel) {
    const seen = new Set([...pins.filter((pin) => pin == sought), ...pins].filter(({ dataset: { x, y }, parentNode }) =>
      !parentNode.classList.contains("off") && x >= left && x <= left + width / zoom && y >= top && y <= top + height / zoom));
    const crowded = new Set([...seen].map(({ dataset: { x, y } }) => `${x} ${y}`)).size * (PIN * pixel * zoom) ** 2 > 0.18 * width * height;
    const gap = (crowded ? 3 : 0.85) * PIN * pixel, numbered = [];
    for (const pin of pins) piles.delete(pin);
    for (const pin of seen) {
      const x = +pin.dataset.x, y = +pin.dataset.y, distances = numbered.map((other) => Math.hypot(other.x - x, other.y - y));
      const room = Math.min(...distances), isBeneath = room < PIN * pixel / 2;
      if (room >= gap) { numbered.push({ pin, x, y }); piles.set(pin, [pin]); }
      if (isBeneath) piles.get(numbered[distances.indexOf(room)].pin).push(pin);
      pin.classList.toggle("beneath", isBeneath);
    }
    svg.classList.toggle("crowded", crowded);
    for (const { pin, x, y } of numbered) // its letter must not blot the number above
      pin.querySelector(".letter")?.classList.toggle("off", numbered.some((other) => Math.hypot(other.x - x, other.y - y + 14 * pixel) < 10 * pixel));
    for (const pin of pins) {
      const pile = piles.get(pin), isLate = (pile ?? [pin]).some((each) => each.classList.contains("late"));
      const label = pile ? pileLabel(pile) + (isLate ? "!" : "") : pin.dataset.number, box = pin.querySelector(".stop");
      const wide = pile ? Math.max(16, 5.6 * label.length + 5) : 16;
      pin.classList.toggle("dot", !pile);
      pin.classList.toggle("has-late", isLate);
      pin.tabIndex = pile ? 0 : -1;
      if (box.nextSibling.textContent != label) box.nextSibling.textContent = label;
      if (box.getAttribute("width") != wide) { box.setAttribute("width", wide); box.setAttribute("x", -wide / 2); }
    }
    for (const arrow of arrows) arrow.classList.toggle("off", arrow.dataset.length < SHORTEST_ARROW * pixel);
  }

  function centre(x, y, scale) {
    zoom = clamp(scale, 1, MOST_ZOOM);
    [left, top] = [x - width / zoom / 2, y - height / zoom / 2];
    draw();
  }

  // To the routes that are shown, or to everything if none is hidden.
  function fit() {
    const points = all(".course:not(.off) polyline", svg).flatMap((line) => [...line.points]);
    if (!points.length || !part(".course.off")) return centre(0, 0, 1);
    const [[x0, x1], [y0, y1]] = ["x", "y"].map((axis) => [Math.min, Math.max].map((end) => end(...points.map((point) => point[axis]))));
    centre((x0 + x1) / 2, (y0 + y1) / 2, 0.85 * Math.min(width / (x1 - x0), height / (y1 - y0)));
  }

  function pointAt(mark) {
    sought?.classList.remove("found");
    (sought = mark)?.classList.add("found");
    if (mark) centre(+mark.dataset.x, +mark.dataset.y, Math.max(zoom, 4)); else fit();
  }

  // Paper gets whole routes, and the screen its own view back.
  function usePaper() {
    if (printing) { onScreen = [left, top, zoom]; fit(); } else { [left, top, zoom] = onScreen; draw(); }
  }

  function drawScale(pixel) {
    // Mercator stretches lengths by the cosh of the distance from the equator.
    const north = 2 * Math.PI * (0.5 - frame.top - (top + height / zoom / 2) * frame.step);
    const length = pixel * frame.step * (chart.dataset.tiles ? EQUATOR / Math.cosh(north) : 1);
    const power = 10 ** Math.floor(Math.log10(110 * length));
    const round = +([5, 2, 1].find((digit) => digit * power <= 110 * length || digit == 1) * power).toPrecision(1);
    part(".scale").style.width = `${round / length}px`;
    part(".scale").textContent = !chart.dataset.tiles ? round : round < 1000 ? `${round} m` : `${round / 1000} km`;
  }

  function drawTiles(pixel) {
    const level = clamp(Math.round(-Math.log2(256 * pixel * frame.step)), 0, 19), count = 2 ** level;
    const size = 1 / count / frame.step, x0 = frame.left / frame.step, y0 = frame.top / frame.step;
    const unwanted = new Set(tiles.keys()), on = part(".streets").checked;
    part(".credit").hidden = !on;
    // A refusal may come as a picture, which is no error.
    if (!on || location.protocol == "file:") part(".failed").hidden = !on;
    for (let x = Math.floor((x0 + left) / size); on && x * size < x0 + left + width / zoom; x++)
      for (let y = Math.max(Math.floor((y0 + top) / size), 0); y < count && y * size < y0 + top + height / zoom; y++) {
        const key = `${level}/${x}/${y}`;
        if (unwanted.delete(key)) continue;
        const href = chart.dataset.tiles.replace("{z}", level).replace("{x}", (x + count) % count).replace("{y}", y);
        const tile = document.createElementNS(svg.namespaceURI, "image");
        tile.onerror = () => { tile.remove(); part(".failed").hidden = false; };
        for (const [name, value] of Object.entries({ x: x * size - x0, y: y * size - y0, width: size, height: size, href }))
          tile.setAttribute(name, value);
        tiles.set(key, part(".tiles").appendChild(tile));
      }
    for (const key of unwanted) { tiles.get(key).remove(); tiles.delete(key); }
  }

  // The place under the screen point `from` goes to `to`, and the map grows by `factor` around it.
  function move(factor, from, to = from) {
    const box = svg.getBoundingClientRect(), before = zoom;
    zoom = clamp(zoom * factor, 1, MOST_ZOOM);
    left += ((from.x - box.x) / before - (to.x - box.x) / zoom) * width / box.width;
    top += ((from.y - box.y) / before - (to.y - box.y) / zoom) * width / box.width;
    draw();
  }

  function step(factor, [right, down] = [0, 0]) {
    const box = svg.getBoundingClientRect(), x = box.x + box.width / 2, y = box.y + box.height / 2;
    if (factor) move(factor, { x, y }, { x: x + right * box.width / 5, y: y + down * box.height / 5 }); else fit();
  }

  for (const button of all("[data-zoom]", chart)) button.onclick = () => step(+button.dataset.zoom);
  chart.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !(event.key in ZOOMS || (event.key in PANS && zoom > 1))) return;
    event.preventDefault();
    step(ZOOMS[event.key] ?? 1, PANS[event.key]);
    showFocused();
  };
  svg.ondblclick = (event) => move(2, event);
  svg.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the page
    event.preventDefault();
    move(2 ** clamp(-event.deltaY / 100, -1, 1), event);
  }, { passive: false });
  svg.onpointerdown = (event) => { fingers.set(event.pointerId, event); event.target.setPointerCapture(event.pointerId); };
  svg.onpointerup = svg.onpointercancel = (event) => fingers.delete(event.pointerId);
  svg.onpointermove = (event) => {
    const last = fingers.get(event.pointerId), other = [...fingers.values()].find((finger) => finger !== last);
    if (!last) return;
    fingers.set(event.pointerId, event);
    const reach = (finger) => Math.hypot(finger.x - other.x, finger.y - other.y) || 1;
    move(other ? reach(event) / reach(last) : 1, last, event);
  };
  new ResizeObserver(draw).observe(svg);
  return { chart, draw, fit, pointAt, usePaper };
}

const maps = all(".chart").map(liveMap);
function setPrinting(value) {
  if (printing == value) return;
  printing = value;
  for (const map of maps) map.usePaper();
}
addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));
matchMedia("print").onchange = ({ matches }) => setPrinting(matches);

function applySwitches() {
  for (const box of all("[data-switch]"))
    for (const part of all(`[data-route="${box.dataset.switch}"]`)) part.classList.toggle("off", !box.checked);
  for (const map of maps) map.draw();
}
function switchOn(key) {
  const box = document.querySelector(`[data-switch="${key}"]`);
  if (!box.checked) box.click();
}
const mapBeside = (control) => maps.find(({ chart }) => chart.querySelector(`[data-route="${control.closest(".routes").querySelector("input").dataset.switch}"]`));
document.addEventListener("change", applySwitches);
for (const button of all("[data-only]")) button.onclick = () => {
  const only = button.dataset.only;
  for (const box of all("[data-switch]", button.closest(".routes"))) box.checked = !only || box.dataset.switch == only;
  applySwitches();
  mapBeside(button).fit();
};
for (const link of all(".routes a")) link.onclick = (event) => {
  const key = link.getAttribute("href").slice(1);
  switchOn(key);
  mapBeside(link).fit();
  // A page that was opened from within a file, as a fleet's days are, may not follow a link to itself.
  if (location.protocol == "blob:") { event.preventDefault(); document.getElementById(key).scrollIntoView(); }
};

for (const button of all(".day [data-zoom]")) button.onclick = () => {
  const view = button.closest(".day").querySelector(".timeline");
  const middle = (view.scrollLeft + view.clientWidth / 2) / view.scrollWidth;
  view.style.setProperty("--zoom", clamp((view.style.getPropertyValue("--zoom") || 1) * button.dataset.zoom, 1, 32));
  view.scrollLeft = middle * view.scrollWidth - view.clientWidth / 2;
};

const tip = document.getElementById("tip");
// Shows every stop of a pile: in full if there is room, and else a line for each.
function showTip(parts, { x, y }) {
  const tips = [...new Set(parts.flatMap((part) => piles.get(part.parentNode)?.map(tipOf) ?? part.dataset.tip))];
  tip.hidden = !tips.length;
  tip.style.left = 0; // so that it is measured at its full width
  tip.textContent = tips.join("\n\n");
  for (let shown = Math.min(tips.length, 60), room = 0.5; tips.length > 1 && shown && tip.offsetHeight > room * innerHeight; shown--, room = 0.95)
    tip.textContent = tips.slice(0, shown).map(brief).join("\n") + (shown < tips.length ? `\nand ${tips.length - shown} more` : "");
  tip.style.left = Math.max(0, Math.min(x + 14, innerWidth - tip.offsetWidth - 20)) + "px";
  tip.style.top = Math.max(0, Math.min(y + 14, innerHeight - tip.offsetHeight - 4)) + "px";
}
function showFocused() {
  const part = document.querySelector(".mark:focus-visible > [data-tip]");
  if (part) showTip([part], part.getBoundingClientRect()); else tip.hidden = true;
}
const showPointed = (event) => showTip(document.elementsFromPoint(event.x, event.y).filter((part) => part.dataset.tip), event);
document.addEventListener("pointermove", showPointed);
document.addEventListener("click", showPointed); // a tap
document.addEventListener("focusin", showFocused);
document.addEventListener("scroll", showFocused, true);
document.addEventListener("keydown", ({ key }) => { if (key == "Escape") tip.hidden = true; });
