(() => {
  const part = (name) => document.getElementById(`explorer-${name}`);
  const { labels, results } = JSON.parse(part("data").textContent);
  const settings = ["participation", "rounds", "delay"];

  function update() {
    for (const name of settings) {
      const label = labels[name][part(name).value];
      part(`${name}-value`).textContent = label;
      part(name).setAttribute("aria-valuetext", label);
    }
    const result = results[settings.map((name) => part(name).value).join(",")];
    for (const [name, text] of Object.entries(result)) part(name).textContent = text;
  }

  const form = document.getElementById("explorer");
  form.addEventListener("input", update);
  form.addEventListener("submit", (event) => event.preventDefault());
  update();
})();
