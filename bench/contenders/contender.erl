%% The messaging workloads in plain Erlang processes, which are faster than gen_server.
%% Answers each line "name size" on standard input with a line "figure count".
-module(contender).
-export([main/0]).

main() ->
    case io:get_line("") of
        eof -> halt();
        Line ->
            [Name, Size] = string:lexemes(Line, " \n"),
            {Pid, Monitor} = spawn_monitor(fun() -> exit(measure(list_to_atom(Name), list_to_integer(Size))) end),
            receive {'DOWN', Monitor, process, Pid, {Figure, Count}} -> io:format("~p ~p~n", [Figure, Count]) end,
            main()
    end.

%% Helpers are linked to the round's process, so they end with it.
measure(idle, Size) ->
    Before = erlang:memory(processes),
    Pids = [spawn_link(fun echo/0) || _ <- lists:seq(1, Size)],
    1 = ask(lists:last(Pids), 1),
    garbage_collect(),
    {erlang:memory(processes) - Before, length([Pid || Pid <- Pids, is_process_alive(Pid)])};
measure(Name, Size) ->
    {Micros, Count} = timer:tc(fun() -> work(Name, Size) end),
    {Micros / 1000, Count}.

work(tell, Size) ->
    Tally = spawn_link(fun() -> tally(0) end),
    repeat(Size, fun() -> Tally ! 1 end),
    Tally ! {total, self()},
    receive {total, Total} -> Total end;
work(pingpong, Size) ->
    Self = self(),
    Play = fun() -> play(Size, Self) end,
    spawn_link(Play) ! {1, spawn_link(Play)},
    receive {finished, Count} -> Count end;
work(ask, Size) ->
    ask_all(spawn_link(fun echo/0), Size, 0);
work(spawn, Size) ->
    repeat(Size, fun() -> {Pid, _} = spawn_monitor(fun() -> receive work -> ok end end), Pid ! work end),
    count_stopped(Size, 0).

repeat(0, _) -> ok;
repeat(N, Action) -> Action(), repeat(N - 1, Action).

tally(Total) ->
    receive
        {total, From} -> From ! {total, Total};
        N -> tally(Total + N)
    end.

play(Last, Referee) ->
    receive
        {Last, _} -> Referee ! {finished, Last};
        {Count, From} -> From ! {Count + 1, self()}, play(Last, Referee)
    end.

echo() -> receive {From, Tag, Message} -> From ! {Tag, Message}, echo() end.

ask(Pid, Message) ->
    Tag = make_ref(),
    Pid ! {self(), Tag, Message},
    receive {Tag, Reply} -> Reply after 5000 -> exit(timeout) end.

ask_all(_, 0, Total) -> Total;
ask_all(Pid, N, Total) -> ask_all(Pid, N - 1, Total + ask(Pid, 1)).

count_stopped(Size, Size) -> Size;
count_stopped(Size, Count) -> receive {'DOWN', _, process, _, normal} -> count_stopped(Size, Count + 1) end.
