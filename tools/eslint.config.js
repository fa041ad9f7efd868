import js from "@eslint/js";
import globals from "globals";

const browserScripts = ["src/web/assets/*.js"];

export default [
  { ignores: ["**/target/", "**/venv/"] },
  js.configs.recommended,
  { files: browserScripts, languageOptions: { sourceType: "script", globals: globals.browser } },
  { ignores: browserScripts, languageOptions: { globals: globals.node } },
];
