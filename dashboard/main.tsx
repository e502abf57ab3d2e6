import { render } from "preact";

render(<a href="/docs">API reference</a>, document.getElementById("app") as HTMLElement);
