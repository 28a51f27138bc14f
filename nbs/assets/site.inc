<script>
// Browsers refuse fetch() on file: addresses, so answer the request for search.json from search.js.
if (location.protocol === "file:") {
  let loading = null;
  window.shownWarning = true; // Quarto's notice that search needs a server.
  window.fetch = async (address) => {
    loading ??= new Promise((resolve, reject) => {
      const script = document.createElement("script");
      Object.assign(script, { src: address.replace(/\.json$/, ".js"), onload: resolve, onerror: reject });
      document.head.append(script);
    });
    await loading;
    return { status: 200, json: async () => window.searchEntries };
  };
}

// On a phone a chart shrinks to fit. A tap shows it at full size, in a box that scrolls.
for (const chart of document.querySelectorAll(".cell-output img")) {
  chart.addEventListener("click", () => chart.classList.toggle("enlarged"));
}
</script>
