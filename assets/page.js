// Small things that every page needs: list buttons, saving figures, and the server's state.
(() => {
  const WAIT_BEFORE_SHOWING = 350;
  const root = document.documentElement;

  document.addEventListener("click", ({ target }) => {
    const picked = target.closest("[data-pick]");
    if (picked) {
      const { pick, value } = picked.dataset;
      dash_clientside.set_props("picked", { data: { pick, value, at: Date.now() } });
    }
    const saver = target.closest("[data-save]");
    if (saver) saveFigure(saver.closest(".figure"), saver.dataset.save);
  });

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

  // Dash says nothing when the server is slow, away, or has ended the login.
  const plainFetch = window.fetch.bind(window);
  let slowRequests = 0;
  const countSlow = (step) => root.classList.toggle("waiting", (slowRequests += step) > 0);

  window.fetch = async (...request) => {
    let isSlow = false;
    const timer = setTimeout(() => countSlow(Number((isSlow = true))), WAIT_BEFORE_SHOWING);
    try {
      const response = await plainFetch(...request);
      root.classList.remove("offline");
      if (response.status === 401) location.assign("/login");
      return response;
    } catch (error) {
      root.classList.add("offline");
      throw error;
    } finally {
      clearTimeout(timer);
      if (isSlow) countSlow(-1);
    }
  };

  window.dashAgGridComponentFunctions = {
    Picture: ({ value }) => React.createElement("img", { src: value, alt: "Histogram" }),
  };
})();
