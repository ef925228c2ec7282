// Finds an order on the overview's map. Its own id comes first, then ids and details that hold the words.
const MOST_FOUND = 6, found = document.getElementById("found");
const orders = all("[data-order]", maps[0].chart).sort((a, b) => a.dataset.order.localeCompare(b.dataset.order));
function point(order) {
  const key = order?.closest("[data-route]")?.dataset.route;
  if (key) switchOn(key);
  maps[0].pointAt(order);
}
document.getElementById("find").oninput = ({ target }) => {
  const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();
  const wanted = plain(target.value), id = (order) => plain(order.dataset.order);
  const tests = [(order) => id(order) == wanted, (order) => id(order).includes(wanted), (order) => plain(tipOf(order)).includes(wanted)];
  const hits = wanted ? [...new Set(tests.flatMap((test) => orders.filter(test)))] : [];
  found.replaceChildren(...hits.slice(0, MOST_FOUND).map((order) =>
    Object.assign(document.createElement("button"), { textContent: brief(tipOf(order)), onclick: () => point(order) })));
  if (hits.length > MOST_FOUND) found.append(`and ${hits.length - MOST_FOUND} more`);
  if (wanted && !hits.length) found.append("No order matches.");
  point(hits[0]);
};
