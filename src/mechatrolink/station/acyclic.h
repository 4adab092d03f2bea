/* The request that a station is serving, in its main slot or as a servo's sub-command. */
#ifndef FM_MECHATROLINK_STATION_ACYCLIC_H
#define FM_MECHATROLINK_STATION_ACYCLIC_H

#include "core/requests/request.h"
#include "mechatrolink/codec/command.h"

/* A request's target is the station's node. */
enum ml_request_kind {
    ML_REQUEST_COMMON,          /* data: a struct ml_command */
    ML_REQUEST_RAW,             /* likewise */
    ML_REQUEST_SERVO,           /* likewise. Arguments: the axis's number of halts. */
    ML_REQUEST_READ_ID,         /* arguments: code, length */
    ML_REQUEST_READ_PARAMETER,  /* arguments: number, length, store */
    ML_REQUEST_WRITE_PARAMETER, /* likewise. Data: the value. */
};

enum {
    ML_ARGUMENT_HALTS = 0,
    ML_ARGUMENT_ITEM = 0,
    ML_ARGUMENT_LENGTH = 1,
    ML_ARGUMENT_STORE = 2,
};

/* A command that is sent in every cycle until its completion rule holds. */
struct ml_transaction {
    struct ml_command command;
    unsigned doubts; /* responses that may have been its refusal */
    fm_time silence; /* since the latest response of any kind */
    fm_time waited;  /* since the station last said that it is busy */
};

enum ml_lane {
    ML_LANE_NONE, /* not being sent */
    ML_LANE_MAIN,
    ML_LANE_SUB,
};

struct ml_acyclic {
    struct request *request;
    struct ml_transaction transaction;
    bool prepared;
    bool sent; /* in the main slot */
    bool ignored_once;
    enum ml_lane lane;

    /* The lane has echoed its resting command, so no response to an earlier request is to come. */
    bool main_settled;
    bool sub_settled;

    uint8_t id[ML_ID_ITEM_MAX];
    size_t id_length;
};

struct ml_station;

/* ML_PENDING, ML_COMPLETE or ML_REFUSED. */
enum ml_verdict ml_transaction_judge(const struct ml_station *station,
                                     struct ml_transaction *transaction, const uint8_t *response);

/*
 * For a question that a station need not answer. Called in each communication cycle, it tells
 * whether the station is ignoring the command: it has fallen silent for half of its timeout, so
 * there is still time to show with another command that it is there; or it is an ID_RD, and the
 * station responds but does not take it up.
 */
bool ml_transaction_is_ignored(const struct ml_station *station,
                               struct ml_transaction *transaction);

/* Gives up a read that the station has ignored twice. */
void ml_acyclic_begin_period(struct ml_station *station);

/* Offers a waiting request to its station, which may take it, fail it or leave it waiting. */
void ml_acyclic_offer(struct ml_station *station, struct request *request);

/* Drops the request if nobody wants it any more, or if a halt has made it void. */
void ml_acyclic_prune(struct ml_station *station);

/* Stops sending the request for now. */
void ml_acyclic_suspend(struct ml_station *station);

/* Fails the request with the station's error. */
void ml_acyclic_abort(struct ml_station *station);

/*
 * Fails, with the station's error, its raw commands that may move something, taken or waiting. None
 * is then sent after the interruption.
 */
void ml_acyclic_fail_moves(struct ml_station *station);

/* The name of a command of servo.h that the station has yet to complete, or NULL. */
const char *ml_acyclic_open_servo_command(const struct ml_station *station);

/* These write the request's command into the station's payload, if it is to go there now. */
bool ml_acyclic_put_main(struct ml_station *station);
bool ml_acyclic_put_sub(struct ml_station *station);

/* Takes in any response. Returns whether the request had the main slot. */
bool ml_acyclic_respond(struct ml_station *station, const uint8_t *response);

/* Takes in the echo of a cyclic command. */
void ml_acyclic_settle(struct ml_station *station, const uint8_t *response, bool is_resting);

#endif
