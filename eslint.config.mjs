// The report's scripts are joined into one, so each declares what it takes and gives.
const browser = `addEventListener Blob CustomEvent document DOMPoint getSelection innerWidth
  setTimeout URL window XMLSerializer`;

export default [
  {
    files: ["molconf/report/web/*.js"],
    languageOptions: {
      sourceType: "script",
      globals: Object.fromEntries(browser.split(/\s+/).map((name) => [name, "readonly"])),
    },
    rules: {
      eqeqeq: "error",
      "no-shadow": "error",
      "no-undef": "error",
      "no-unreachable": "error",
      "no-unused-vars": "error",
      "no-var": "error",
      "prefer-const": "error",
    },
  },
];
