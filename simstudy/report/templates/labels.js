// Fit each table to the window, and keep its row labels in view while it scrolls sideways.
// Without scripts, the first column of labels stays.
function fit(table, number) {
  const room = table.closest(".result").clientWidth;
  const stubs = [...table.querySelectorAll(".stub")];
  const width = (cell) => cell.getBoundingClientRect().width;
  const isWide = () => width(table) > room + 0.5;
  const crowd = () => isWide() && stubs.reduce((sum, stub) => sum + width(stub), 0) / room;
  table.id = `table-${number + 1}`;
  table.className = "figures";
  for (const step of ["tight", "stacked"]) if (isWide()) table.classList.add(step);
  if (crowd() > 0.35) table.classList.add("upright");
  if (crowd() > 0.6) {
    const rows = [...table.tBodies[0].rows].map((row) => [...row.querySelectorAll("th")]);
    for (const [first, ...rest] of [stubs, ...rows]) {
      first.dataset.rest = rest.map((cell) => cell.textContent && `, ${cell.textContent}`).join("");
    }
    table.classList.replace("upright", "joined");
  }
  let left = 0;
  return stubs.map((stub, column) => {
    const nth = `:nth-child(${column + 1})`;
    const cells = `#${table.id} tbody th${nth}, #${table.id} .stub${nth}`;
    const isEdge = isWide() && (column === stubs.length - 1 || table.matches(".joined"));
    const rule = `${cells} { position: sticky; left: ${left}px; z-index: 1; background: Canvas;
      box-shadow: ${isEdge ? "1px 0 #999" : "none"}; }`;
    left += width(stub);
    return rule;
  });
}

const sticky = document.head.appendChild(document.createElement("style"));
const fitAll = () => {
  sticky.textContent = [...document.querySelectorAll("table.figures")].flatMap(fit).join("\n");
};
let windowWidth = innerWidth;
addEventListener("resize", () => windowWidth !== (windowWidth = innerWidth) && fitAll());
addEventListener("change", fitAll);
fitAll();
