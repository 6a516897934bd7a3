// Small things that every page needs: list buttons, and enlarging and saving figures.
(() => {
  document.addEventListener("click", ({ target }) => {
    const picked = target.closest("[data-pick]");
    if (picked) {
      const { pick, value } = picked.dataset;
      dash_clientside.set_props("picked", { data: { pick, value, at: Date.now() } });
    }
    const saver = target.closest("[data-save]");
    if (saver) saveFigure(saver.closest(".figure"), saver.dataset.save);
    const enlarger = target.closest(".enlarge");
    if (enlarger) enlarger.ariaPressed = String(enlarger.ariaPressed !== "true");
  });

  // A figure fills the window while its button is pressed, and gives way to whatever lies outside it.
  const enlarged = () => document.querySelector('.enlarge[aria-pressed="true"]');
  const shrink = () => enlarged()?.setAttribute("aria-pressed", "false");
  addEventListener("popstate", shrink);
  document.addEventListener("keydown", ({ key }) => {
    if (key !== "Escape") return;
    enlarged()?.focus();
    shrink();
  });
  for (const kind of ["focusin", "pointerdown"]) {
    document.addEventListener(kind, ({ target }) => {
      if (target.closest("header, main") && !enlarged()?.closest(".figure").contains(target)) shrink();
    });
  }

  function saveFigure(card, format) {
    const plot = card.querySelector(".js-plotly-plot");
    const title = card.querySelector("h2").textContent;
    const notes = [document.querySelector("footer").textContent, document.querySelector(".simulated")?.title];
    const layout = {
      ...plot.layout,
      showlegend: true,
      margin: { l: 20, r: 20, t: 100, b: 20 },
      title: {
        text: title.replaceAll("&", "&amp;").replaceAll("<", "&lt;"),
        subtitle: { text: notes.filter(Boolean).join(" "), font: { size: 10 } },
        y: 0.96,
      },
    };
    const size = { width: 760, height: 700, scale: format === "png" ? 2 : 1 };
    Plotly.downloadImage({ data: plot.data, layout }, { format, filename: "ipca-figure", ...size });
  }

  window.dashAgGridComponentFunctions = {
    Picture: ({ value }) => React.createElement("img", { src: value, alt: "Histogram" }),
  };
})();
