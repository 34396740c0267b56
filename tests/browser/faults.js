// What a reader would see to be wrong with the page that is open. Each check gives a list of faults.
({
  // Opens every folded solution and hidden cell, and waits for mathematics, fonts and pictures.
  async unfold() {
    document.querySelectorAll("details").forEach((fold) => (fold.open = true));
    document.querySelectorAll(".toggle-hidden").forEach((fold) => fold.classList.remove("toggle-hidden"));
    await window.MathJax?.startup?.promise;
    await Promise.allSettled([...document.images].map((image) => image.decode()));
    await document.fonts.ready;
  },

  tex() {
    const faults = [...document.querySelectorAll("mjx-merror, mjx-assistive-mml mtext[mathcolor=red]")]
      .map((error) => `bad TeX: ${error.textContent}`);
    const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
      const { data, parentElement } = texts.currentNode;
      const command = /\\[A-Za-z]{2,}|\\[([]|\$\$|\$[A-Za-z][^$\s]*\$|[_^]\{|\{[a-z:-]+\}`/;
      if (command.test(data) && !parentElement.closest("pre, code, script, style, mjx-container"))
        faults.push(`raw TeX: ${data.trim().slice(0, 80)}`);
    }
    return faults;
  },

  images() {
    return [...document.images].filter((image) => !image.naturalWidth).map((image) => `broken image: ${image.src}`);
  },

  links() {
    return [...document.querySelectorAll("a[href]")].map((link) => link.href);
  },

  // Wide code, tables and equations may scroll in a box of their own, but may not be cut off.
  overflow() {
    const width = document.documentElement.clientWidth;
    const faults = document.documentElement.scrollWidth > width ? ["overflow: the page scrolls sideways"] : [];
    const visit = (element, edge) => {
      if (element.matches("mjx-assistive-mml, mjx-stretchy-h, mjx-stretchy-v, .headerlink, .copybtn")) return;
      const box = element.getBoundingClientRect();
      if (box.width && box.right > edge + 1)
        return faults.push(`overflow: <${element.localName}> ${element.textContent.trim().slice(0, 60)}`);
      const { overflowX } = getComputedStyle(element);
      if (["auto", "scroll"].includes(overflowX)) return;
      for (const child of element.children) visit(child, overflowX === "visible" ? edge : box.right);
    };
    visit(document.querySelector("article, .bd-search-container"), width);
    return faults;
  },
});
