import { consoleClient } from './clients';
import { ADMIN } from './command';
import { serveRig } from './router';

/** An operator who is logged in to a rig's console. `open` and `press` give the screen's view, and its status. */
export async function operatorOf(rig, base = '/up') {
  const render = async (_, { messages, ...view }) =>
    `name="csrf" value="${view.form?.csrf}"\n${JSON.stringify(view)}`;
  const { url } = await serveRig(rig, render);
  const client = await consoleClient(url + base, ADMIN);
  const viewOf = ({ status, headers, text }) => ({
    status,
    location: headers.location,
    ...(text.startsWith('name="csrf"') && JSON.parse(text.slice(text.indexOf('\n')))),
  });
  return {
    open: async (path) => viewOf(await client.get(path)),
    press: async (path, action, fields = {}) => viewOf(await client.post(path, { action, ...fields })),
  };
}
