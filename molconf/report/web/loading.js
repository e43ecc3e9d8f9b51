// Loads 3Dmol.js beside the page, so that a slow or absent network holds up nothing else.
/* global byId */
/* exported whenViewerLoads */

const PATIENCE = 8000; // milliseconds

function whenViewerLoads({ address, integrity }, start) {
  function fail(reason) {
    if (document.body.dataset.viewer === "live") return;
    byId("hint").textContent = `This is a still picture, since ${reason}.`;
    document.body.dataset.viewer = "still";
  }

  function tryToStart() {
    try {
      start();
    } catch {
      fail("this browser has no WebGL");
    }
  }

  if (window.$3Dmol) return tryToStart();
  const script = document.createElement("script");
  Object.assign(script, { src: address, integrity, crossOrigin: "anonymous", onload: tryToStart });
  script.onerror = () => fail("3Dmol.js could not be loaded; --viewer-script embeds it");
  setTimeout(() => document.body.dataset.viewer || fail("3Dmol.js has not arrived yet"), PATIENCE);
  document.head.append(script);
}
