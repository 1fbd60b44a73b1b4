import { wordsIn } from './audiences';
import { demand, PRIVACY } from './fault';
import { look } from './inspection';

/**
 * Previews, and then publishes `words` on `pages`. Only what the preview lists may become visible. It may list only what
 * was asked for, and words that return to a page for which they were once meant. False if nothing was hidden.
 */
export async function publish(world, path, body, { words, pages, services }) {
  const { audiences, setup } = world;
  const preview = await world.call(`POST ${path}/publish`, { ...body, dry_run: true });
  if (!preview) return false;
  await look(world, pages.slice(0, 1));
  if (!(await world.call(`POST ${path}/publish`, body))) return false;
  for (const { text, pages: ids } of preview.texts)
    for (const word of wordsIn(text))
      for (const page of setup.pagesFor([], ids)) {
        if (words.includes(word) && pages.includes(page)) audiences.address(word, [page], services);
        demand(
          audiences.wasMeantFor(page, word),
          PRIVACY,
          () => `${word} was published on ${page.id} unasked.`,
        );
        world.expectOn([page], word);
      }
  return preview.texts.length > 0;
}
