import { render } from "preact";
import { App } from "./App";
import "./styles/console.css";
import "./styles/forms.css";
import "./styles/studies.css";
import "./styles/people.css";
import "./styles/motion.css";
import "./styles/volume.css";
import "./styles/dialog.css";
import "./styles/sequence.css";
import "./styles/measure.css";
import "./styles/touch.css";

render(<App />, document.getElementById("app") as HTMLElement);
