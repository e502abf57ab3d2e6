import { render } from "preact";
import { App } from "./shell/app.tsx";
import "./styles/base.css";
import "./styles/shell.css";
import "./styles/buttons.css";
import "./styles/fields.css";
import "./styles/overlays.css";
import "./styles/content.css";
import "./styles/states.css";
import "./styles/results.css";
import "./styles/chart.css";
import "./styles/table.css";
import "./styles/stacked-table.css";

render(<App />, document.getElementById("app") as HTMLElement);
