import { shopWithSubscribers } from './customers';
import { serveRig } from './router';

/** `shopWithSubscribers` behind the real router. A page is given as its view, with its `status`. */
export async function shopForVisitors(subscribers = {}, config = {}, server = {}) {
  const rig = await shopWithSubscribers(subscribers, server);
  rig.configure(config);
  const { url } = await serveRig(rig);
  async function ask(link, init) {
    const response = await fetch(
      url + link.replace('https://status.test', '').replace(/^(?!\/up)/, '/up'),
      init,
    );
    const text = await response.text();
    return { status: response.status, text, ...(text.startsWith('{') && JSON.parse(text)) };
  }
  return Object.assign(rig, {
    visit: (link) => ask(link),
    /** `fields` may have lists. */
    send(link, fields = {}) {
      const pairs = Object.entries(fields).flatMap(([name, values]) =>
        [values].flat().map((value) => [name, value]),
      );
      return ask(link, { method: 'POST', body: new URLSearchParams(pairs) });
    },
    /** The link with this path in a mail that `arrived` has given. */
    linkIn: (path, mail = rig.last.at(-1)) => new RegExp(`https://\\S*${path}\\S+`).exec(mail.text)[0],
    /** Signs up and confirms. Gives the page that says so. */
    async subscribe(fields) {
      await rig.send('/subscribe', fields);
      await rig.arrived();
      return rig.send(rig.linkIn('/subscribe/confirm/'));
    },
  });
}
