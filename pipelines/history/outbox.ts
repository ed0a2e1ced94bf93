import { poster, webhookUrl } from "../../connectors/sinks/webhook/poster.js";
import { asUndueError, UndueError } from "../../src/errors.js";
import { slackAlert, type Alert } from "./alert.js";
import { withLock } from "./lock.js";
import type { RunSettings } from "./options.js";
import type { Store } from "./store.js";

/** Fewer than a sink makes, since the next run tries again. */
const ATTEMPTS = 3;

/** A webhook is known by its place in the list: its URL is a secret, and one that is replaced keeps its backlog. */
export function enqueue(store: Store, message: Alert, { alert = [] }: RunSettings): void {
  for (const target of [alert].flat().keys())
    store.run("INSERT INTO outbox (check_name, target, key, message) VALUES (:check, :target, :key, :message)", {
      check: message.check,
      target,
      key: `${message.run}-alert-${target}`,
      message: JSON.stringify(message),
    });
}

/** Posts a check's waiting alerts, oldest first. A webhook that fails does not hold up the others. */
export async function sendAlerts(store: Store, settings: RunSettings, signal: AbortSignal): Promise<UndueError[]> {
  const { name: check, alertFormat } = settings;
  const urls = [settings.alert ?? []].flat();
  const errors: UndueError[] = [];

  async function drain(url: string, target: number): Promise<void> {
    const slack = alertFormat ? alertFormat === "slack" : webhookUrl(url).hostname === "hooks.slack.com";
    const webhook = poster(url, { attempts: ATTEMPTS, token: slack ? "" : undefined });
    for (;;) {
      // If the list has become shorter, its last webhook takes what the lost places were owed.
      const [next] = store.all<{ id: number; key: string; message: string } | undefined>(
        "SELECT id, key, message FROM outbox WHERE check_name = :check AND min(target, :last) = :target ORDER BY id LIMIT 1",
        { check, target, last: urls.length - 1 },
      );
      if (!next) return;
      const alert = JSON.parse(next.message) as Alert;
      await webhook.post(slack ? slackAlert(alert) : alert, next.key, signal);
      store.run("DELETE FROM outbox WHERE id = :id", { id: next.id });
    }
  }

  function note(cause: unknown): void {
    const { code, message } = asUndueError(cause);
    if (!signal.aborted) errors.push(new UndueError(code, `${message} The alert is kept for the next run.`));
  }

  if (urls.length > 0)
    await withLock(store.path, `alerts ${check}`, signal, async () => {
      await Promise.all(urls.map((url, target) => drain(url, target).catch(note)));
    }).catch(note);
  return errors;
}
