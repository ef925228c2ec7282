// Finds an order on the overview's map. Its own id comes first, then ids and details that hold the words.
const MOST_FOUND = 6, found = document.getElementById("found");
const orders = all("[data-order]", maps[0].chart).sort((a, b) => a.dataset.order.localeCompare(b.dataset.order));
function point(order) {
  const key = order?.closest("[data-route]")?.dataset.route;
  if (key) switchOn(key);
  maps[0].pointAt(order);
}
// The same for "#043" and "043", and for "Müllerstraße", "Muellerstrasse" and "muller strasse".
const STROKED = { Ø: "O", Ł: "L", Đ: "D", Æ: "A", Œ: "O" };
const plain = (text) => text.toUpperCase().normalize("NFKD").replace(/[^\p{L}\p{N}]/gu, "").replace(/[ØŁĐÆŒ]/g, (letter) => STROKED[letter]).replace(/([AOU])E/g, "$1");
let lines; // of each order's tip, as written and plain
document.getElementById("find").oninput = ({ target }) => {
  lines ??= new Map(orders.map((order) => [order, tipOf(order).split("\n").map((line) => [line, plain(line)])]));
  const typed = target.value.trim(), wanted = plain(typed), words = typed.split(/\s+/).map(plain).filter(Boolean);
  const holding = (order, word) => word && lines.get(order).find(([, line]) => line.includes(word))?.[0];
  const id = (order) => plain(order.dataset.order);
  const tests = [(order) => order.dataset.order == typed, (order) => wanted && id(order) == wanted, (order) => wanted && id(order).includes(wanted), (order) => holding(order, wanted)];
  let hits = [...new Set(tests.flatMap((test) => orders.filter(test)))];
  if (wanted && !hits.length) hits = orders.filter((order) => words.every((word) => holding(order, word))); // in any order
  found.replaceChildren(...hits.slice(0, MOST_FOUND).map((order) => {
    const head = brief(tipOf(order)), matched = new Set((holding(order, wanted) ? [wanted] : words).map((word) => holding(order, word)));
    const textContent = [head, ...[...matched].filter((line) => line && !head.includes(line))].join("\n");
    return Object.assign(document.createElement("button"), { textContent, onclick: () => point(order) });
  }));
  if (hits.length > MOST_FOUND) found.append(`and ${hits.length - MOST_FOUND} more`);
  if (typed && !hits.length) found.append("No order matches.");
  point(hits[0]);
};
