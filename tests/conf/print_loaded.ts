// Loads config twice with the options in the first argument, and prints the outcome as JSON.
import { loadConfig } from "../../conf/load.ts";

const options = JSON.parse(Deno.args[0]);
try {
  const { config, warnings, profile } = await loadConfig(options);
  const app = config.hasPath("app") ? config.getValue("app") : {};
  const origins = Object.fromEntries(Object.keys(app!).map((key) => [key, `${config.origin(`app.${key}`)}`]));
  console.log(JSON.stringify({ app, origins, profile, warnings, again: (await loadConfig(options)).warnings }));
} catch (error) {
  console.log(JSON.stringify({ error: String(error) }));
}
