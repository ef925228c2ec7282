// Saves one unit's hand-out as a page of its own: its section as it was written, and the shared styles and scripts.
for (const unit of document.querySelectorAll(".unit")) {
  const section = unit.outerHTML, button = document.createElement("button");
  Object.assign(button, { className: "screen", textContent: "Save this hand-out alone" });
  button.onclick = () => {
    const [head, title, scripts] = ["head > :not(.overview)", "h1", "body > script:not(.overview)"].map((parts) => all(parts).map((part) => part.outerHTML).join("\n"));
    const page = `<!doctype html><html lang="en"><head>${head}</head><body>${title}${section}<div id="tip" hidden></div>${scripts}`;
    const href = URL.createObjectURL(new Blob([page], { type: "text/html" }));
    Object.assign(document.createElement("a"), { href, download: `${unit.dataset.unit.replace(/[^\p{L}\p{M}\p{N}]+/gu, "-")}.html` }).click();
  };
  unit.querySelector(".chart").before(button);
}
