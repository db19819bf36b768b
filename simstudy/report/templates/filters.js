// Give each long table a menu for each column of labels. Without scripts, all rows show.
for (const box of document.querySelectorAll(".result .long")) {
  const rows = [...box.querySelectorAll("tbody tr")];
  const bar = Object.assign(document.createElement("div"), { className: "filters" });
  const menus = [];
  box.querySelectorAll("th.stub").forEach((heading, column) => {
    const values = [...new Set(rows.map((row) => row.cells[column].textContent))];
    if (values.length < 2 || values.length === rows.length) return;
    const menu = document.createElement("select");
    menu.append(...["all", ...values].map((value) => new Option(value)));
    const label = document.createElement("label");
    label.append(heading.textContent + " ", menu);
    bar.append(label);
    menus.push((row) => !menu.selectedIndex || row.cells[column].textContent === values[menu.selectedIndex - 1]);
  });
  bar.addEventListener("change", () => {
    for (const row of rows) row.hidden = !menus.every((keeps) => keeps(row));
  });
  box.before(bar);
}
