/** SIGHUP asks for a reload. One that comes before the service has started is kept for then. */
class SighupHandler {
  private isPending = false;
  private reload: (() => void) | undefined;

  listen(): void {
    process.on('SIGHUP', () => this.note());
  }

  note(): void {
    if (this.reload) this.reload();
    else this.isPending = true;
  }

  answerWith(reload: () => void): void {
    this.reload = reload;
    if (this.isPending) reload();
  }
}

export const sighup = new SighupHandler();
